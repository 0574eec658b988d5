from containers import base_image, compose, network  # noqa: F401 (fixtures)
