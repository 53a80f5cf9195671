"""The model's step, fused for each kind of device."""
