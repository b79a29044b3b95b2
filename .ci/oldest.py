"""Print pip constraints that hold the numerical libraries at the floors in setup.cfg."""

import re
from pathlib import Path

# pyarrow is among them because its newer releases fail to import beside NumPy 1.
HELD = "statsmodels|numpy|scipy|pandas|numba|pyarrow"

for name, floor in re.findall(rf"^ +({HELD})>=(\S+)$", Path("setup.cfg").read_text(), re.MULTILINE):
    print(f"{name}=={floor}")
# pandas 2.2 reads private attributes of dateutil's time zones, which later dateutils lack.
print("python-dateutil<3")
