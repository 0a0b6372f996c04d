"""Whether a raw channel is fit to judge: clipping, hum, a dead sensor, a sensor that lies on no neck."""
