"""X-ray videos, frame by frame. `video.py` hides whether FFmpeg or a DICOM reader supplies them."""
