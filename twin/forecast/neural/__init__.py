"""The neural networks behind the models, and their inputs."""
