# Yan et al. (2022), Table 3: the two-tower baseline. LEAKY, and for replication only.
extends: three_tower_chbmit_random
model: Gtn
