"""The polar and joint schemes, which decode level by level: their chain and their models."""
