# The two-tower baseline of Yan et al. (2022), leaving one seizure out.
extends: three_tower_chbmit
model: Gtn
