"""The DataModule, its windows, and how they reach the device. `training` exports its names."""
