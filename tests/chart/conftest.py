pytest_plugins = ["containers"]
