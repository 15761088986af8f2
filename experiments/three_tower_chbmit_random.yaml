# Yan et al. (2022), Table 3. LEAKY: windows are dealt at random, 9 to 1. For replication only.
extends: three_tower_chbmit
division: RandomWindows
