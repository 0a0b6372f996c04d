"""From a raw channel to a clean one: whitening, then detrending, then denoising. `chain.py` joins them."""
