"""The engines behind the layers, and the TensorFlow side of each part."""
