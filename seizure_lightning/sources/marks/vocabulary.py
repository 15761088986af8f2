"""The English words that seizure marks are made of."""


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


SEIZURE = _set("seizure seizures sz szs szr seiz ictal")
SEIZURE_CODES = _set("fnsz gnsz spsz cpsz absz tnsz cnsz tcsz atsz mysz")
"""The Temple University Hospital corpus's types of seizure."""
START = _set("onset start starts started starting begin begins began beginning")
END = _set("offset end ends ended ending stop stops stopped finish finished finishes termination")
END |= _set("terminated terminates ceased ceases cessation resolved resolves")
START_IF_LAST, END_IF_LAST = _set("on"), _set("over off done")
""" "Seizure over" is an end, and "seizure over the left temple" is not."""

_TYPES = _set(
    """
    clinical clin subclinical electrographic electroclinical epileptic typical atypical habitual
    focal partial generalized generalised gen aware unaware motor hypermotor hyperkinetic automotor
    tonic clonic atonic myoclonic absence convulsive gelastic sensory autonomic dialeptic
    gtc gtcs fbtc fbtcs fias fas cps sps
    """
)
DESCRIPTIVE = _TYPES | _set(
    """
    a an the of to is has at in from and number nr num type event episode activity pattern
    discharge period time mark marker comment note annotation stimulus bad patient pt now new
    first second third fourth fifth another definite unequivocal confirmed clear earliest
    eeg ieeg ecog seeg scalp sub electrical electro spontaneous nocturnal brief short long
    prolonged simple complex secondary secondarily bilateral unknown awareness impaired
    left right l r lt rt temporal frontal parietal occipital
    central mesial lateral anterior posterior hippocampal insular lobe hemisphere sided
    """
)
"""Words that leave a mark's meaning as it is."""

DENIAL_BEFORE = _set("no not non without never denies false pre post peri after before anti")
DENIAL_AFTER = _set("free button precaution precautions medication medications meds zone diary")
NOT_EPILEPTIC = _set("nonepileptic psychogenic pnes pseudo functional dissociative")
DOUBT = _set(
    """
    ? possible possibly poss probable probably likely unlikely maybe suspected suspect suspicious
    questionable query uncertain unclear unsure doubtful equivocal rule ruled vs versus or like
    artifact artefact false test auto automatic detected detection detector alarm cancelled deleted
    rejected history yesterday
    """
)
ESSENTIAL = _set("| eeg electrographic ictal correlate seizure sz evidence epileptic")
"""After "no" or "without" these deny the seizure; other words only describe it. | ends a clause."""
BEHAVIOUR = _set("responding responsive aware answering speaking following moving")
"""After "not" only these describe a seizure."""

HINTS = _set(
    """
    onset offset eec ueo aura convulsion convulsions convulsing seizing epilepticus ictus fit spasm
    spasms gtc gtcs fbtc fbtcs fias cps absence pnes nesz postictal preictal
    crise crises crisi crisis anfall aanval anfald napad kohtaus nobet
    """
)
"""Words that may speak of a seizure. They are never taken for one, but the user is told."""

# The rest is for the labels of seizure lists.
OTHER_NAMES = _set("ictus crise crises crisi crisis anfall aanval anfald napad kohtaus nobet")
TYPES = _TYPES | _set(
    "aura convulsion convulsions fit spasm spasms status epilepticus grand petit mal fuas fic fpc"
)
NEGATIONS = _set("no not non kein keine pas de geen sin")
NO_SEIZURE = _set(
    "bckg background interictal nonseizure nonsz nonictal false rejected deleted cancelled excluded"
)
OTHER_EVENTS = _set(
    """
    artifact artifacts artefact artefacts noise normal baseline preictal postictal spike spikes ied
    ieds slowing sleep arousal movement button pushbutton test impd
    """
)
