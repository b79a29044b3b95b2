"""Print pip constraints that hold the numerical libraries at the floors in setup.cfg."""

import configparser

HELD = ("statsmodels", "numpy", "scipy", "pandas", "numba")

config = configparser.ConfigParser()
config.read("setup.cfg")
floors = dict(line.split(">=") for line in config["options"]["install_requires"].split())
print("\n".join(f"{name}=={floors[name]}" for name in HELD))
