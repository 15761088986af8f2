# B2-ViT as it would be used: trained on the past only, and scored on all test time.
extends: b2vit_chbmit
division: Chronological
scoring: continuous
