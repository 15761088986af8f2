"""Prints the tables in docs/results.md: python -m benchmarks.evidence PART [--dogs DIR]"""

import argparse
import sys
from pathlib import Path
from typing import Any

from benchmarks import dogs
from benchmarks.dogs import Rows, Settings, summary
from seizure_lightning.files.markup import markdown_table
from seizure_lightning.sources.channels import BIPOLAR18
from seizure_lightning.wording import display

COHORT = {"source.n_patients": 2, "source.n_channels": 4, "source.n_seizures": 3}
COHORT |= {"source.hours_between": 3.5}
ADAMW = {"optimizer": "adamw", "learning_rate": 0.003, "patience": 3}
TOWERS = {"width": 16, "depth": 1, "heads": 2, "mlp_width": 32} | ADAMW | {"learning_rate": 0.001}
SHORT = {"window.length_s": 5, "window.train_step_s": 10, "alarm.k": 45, "alarm.n": 60}
RAW = SHORT | {"features": "Raw"}
BANDS = {"features": "BandPower"}


def model(name: str, **settings: Any) -> Settings:
    return {"model": {"class_path": name, "init_args": settings}}


SYSTEMS: dict[str, Settings] = {
    "B2-ViT": {},
    "BViT": model("BViT"),
    "ViT": model("ViT"),
    "Set Transformer": BANDS | model("SetTransformer", **ADAMW),
    "with an LSTM stage": BANDS | model("SetTransformer", temporal="lstm", **ADAMW),
    "with a depth-wise stage": model("SetTransformer", temporal="depthwise", **ADAMW),
    "Attention MLP + GRU": model("AttentionGru", width=16, **ADAMW),
    "Three-tower": SHORT | model("ThreeTower", **TOWERS),
    "GTN": SHORT | model("Gtn", **TOWERS),
    "Truong's CNN": model("TruongCnn", hidden=64, **ADAMW | {"learning_rate": 0.001}),
    "DCNN + BiLSTM": RAW | model("DcnnBiLstm", filters=8, **ADAMW),
    "with its final states only": RAW | model("DcnnBiLstm", filters=8, readout="final", **ADAMW),
    "AdderNet": RAW | model("AdderNet", filters=8, **ADAMW),
    "ProtoPNet": model("ProtoPNet", width=16, per_class=3, **ADAMW),
    "STFT + SVM": model("Svm"),
    "Logistic regression": BANDS | model("LogisticRegression"),
    "Extra trees": BANDS | model("ExtraTrees"),
}


def fit(config: str, settings: Settings) -> Settings:
    return dogs.fit(config, {"executor": "Processes"} | settings)


def models() -> Rows:
    for name, settings in SYSTEMS.items():
        yield {"Model": name} | summary(fit("b2vit_demo", COHORT | settings)["pooled"])


def strengths() -> Rows:
    for name in ("B2-ViT", "Set Transformer", "Three-tower", "Logistic regression"):
        for strength in (0, 0.5, 1, 2):
            results = fit("b2vit_demo", COHORT | SYSTEMS[name] | {"source.strength": strength})
            yield {"Model": name, "Strength": str(strength)} | summary(results["pooled"])


def selection() -> Rows:
    cohort = COHORT | {"source.n_patients": 3, "source.n_channels": 18, "source.seed": 2}
    for planted, strength in ((("T7-P7", "C4-P4"), 2), (("T7-P7", "C4-P4"), 1), (BIPOLAR18, 1)):
        change = {"source.preictal_channels": list(planted), "source.strength": strength}
        results = fit("set_transformer_demo", cohort | change)
        chosen = [
            set(x["selected_channels"]) for each in results["patients"] for x in each["folds"]
        ]
        yield {
            "Change in": f"{len(planted)} of 18 channels",
            "Strength": str(strength),
            "Folds": str(len(chosen)),
            "Exactly the planted": str(chosen.count(set(planted))),
            "None dominates": str(chosen.count(set())),
            "AUC before": display.cell(results["mean"]["all_channels"], "auc"),
            "AUC after": display.cell(results["mean"], "auc"),
        }


def main() -> None:
    simulated = {each.__name__: each for each in (models, strengths, selection)}
    real = {x.__name__: x for x in (dogs.recipe, dogs.later, dogs.sweep, dogs.transfer)}
    real["dogs"] = dogs.papers
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=[*real, *simulated])
    parser.add_argument("--dogs", type=Path, help="A folder of the dogs' features.")
    arguments = parser.parse_args()
    if (part := arguments.part) in real and arguments.dogs is None:
        parser.error(f"The part {part} needs --dogs.")
    rows = []
    for row in real[part](arguments.dogs.resolve()) if part in real else simulated[part]():
        print(row, file=sys.stderr)  # a part takes minutes
        rows.append(row)
    print(markdown_table(list(rows[0]), [list(row.values()) for row in rows]))


if __name__ == "__main__":
    main()
