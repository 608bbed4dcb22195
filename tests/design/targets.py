"""The paper's targets, as the arguments of entrainer.Distribution."""

TWO = {"kappa": 5, "clusters": [{"phase": "pi/2"}, {"phase": "-pi/2", "weight": 3}]}
THREE = {"clusters": [{"phase": 0, "weight": 3}, {"phase": "2*pi/3"}, {"phase": "-2*pi/3"}]}
HALF = {"interval": ["-pi/2", "pi/2"]}
