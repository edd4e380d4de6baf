"""Random declarations, good and bad, in the JSON of "Edit the model"."""

import copy
import re
import warnings

import epilib as ep

RUN = ("start", "t_end", "scheme", "dt")
INCIDENCE = [
    "S * (beta @ I)", "b * S * I", "b * S * I / (S + I + R)", "b * S * I / (1 + a * I)",
    "S * (1 - exp(-b * I))", "S * log(1 + (beta @ I))", "S * ((a * C / K) @ I)", "b * S**2 * I",
    "min(b * S * I, 9 * S)", "S * tanh(beta @ I)", "b * S * I**2", "b * S * sqrt(I)",
    "S * (b * I + a)", "S * (((1 + cos(t)) * C + beta * (C > 0)) @ I)", "b * I * S / (1 + S)",
]  # fmt: skip
CHANGES = [
    *["1"] * 8, "(1 + a * cos(2 * pi * t))", "(1 + 2 * cos(2 * pi * t))", "(1 - a * (1 <= t < 2))",
    "exp(-a * t)", "exp(a * Y)", "(1 + a * Y)", "(a + Z)", "(1 + (X == 2))", "s", "(t != 1)",
]  # fmt: skip
BIRTHS = ["K", "K", "K", "2 * S / (1 + S / K)", "mu * (S + I + R)", "3 * S**2 / (K + S**2)", "0"]
RECOVERY = ["gamma * I", "gamma * I", "gamma * I / (1 + I)", "min(1, gamma * I)", "0 * I"]
NOISE = [
    ("S", "I", "sigma * S * I"), ("S", "I", "sigma * S * I / (1 + a * I)"),
    ("I", None, "sigma * I"), (None, "I", "sigma * I * cos(S)"), ("R", None, "sigma * R"),
]  # fmt: skip
KNOWN = [
    "a", "b", "beta", "C", "M", "K", "N", "q", "s", "mu", "nu", "tau", "gamma", "omega", "sigma",
    "lambda",
]  # fmt: skip
ENVIRONMENT = {
    "Y": {"kind": "OrnsteinUhlenbeck", "correlation_time": "tau"},
    "Z": {"kind": "Switching", "on": "2 * q", "off": 3},
    "X": {"kind": "Regimes", "generator": [["-min(q, 1)", "min(q, 1)", 0], [0, -2, 2], [4, 0, -4]]},
}
BAD_RATES = [
    "gamma", "gamma * I +", "gamma I", "2I", "gamma * I^2", "gamma * I(t - 1)", "gamma * I(t)",
    "gamma * I * erf(I)", "I * gamma(1 + I)", "I * exp(I, I)", "min(I)", "I * delay(I)", "I[0]",
    "I * poisson(2)", "I * 1e999", "gamma * I % 2", "I * C @ I", "I * (gamma - 5)", "I * 1 / 0",
    "I * log(a - 5)", "I * lambda", "I * (a @ I) * a", "I * (exp(t * C) @ I)", "-I * 'a'",
    "I" + " + I" * 101, "I * (t == 3)", "gamma * (I + R)", "I * gamma * -2", "gamma * I, 1",
]  # fmt: skip
BAD_NOISE = [
    ("I", None, "sqrt(gamma * I)"), ("I", None, "I**0.5"), ("I", "R", "sigma * I * R"),
    ("S", "I", "sigma * S * (beta @ I)"), ("S", "I", "sigma * S"), ("I", None, "sigma * I / I"),
    ("S", "S", "S"), ("S", "Q", "S"),
]  # fmt: skip


def flow(source, target, rate, tally=None):
    return {"source": source, "target": target, "rate": rate, "tally": tally}


def noise(source, target, rate, motion="B", shared=True):
    return flow(source, target, rate) | {"motion": motion, "shared": shared}


def with_values(given, rng):
    """Declare each process and parameter that the rates name."""
    groups = given["groups"]

    def named():
        terms = [*given["flows"], *given["moves"], *given["noise"]]
        settings = [str(list(process.values())[1:-1]) for process in given["environment"].values()]
        text = " ".join([*given["closed"], *(term["rate"] for term in terms), *settings])
        return dict.fromkeys(re.findall(r"(?<![\w.])[A-Za-z]\w*", text))

    def value(name):
        shape = (groups, groups) if name in ("beta", "C", "M") else (groups,)
        numbers = rng.uniform(0.2, 0.9, shape).round(2)
        if name in ("q", "tau"):
            numbers[:] = numbers[0]
        if name == "s":
            values = [numbers.tolist(), (2 * numbers).tolist()]
            return {"times": [0, 0.25], "values": values, "period": rng.choice([None, 0.5, 1])}
        return (numbers * {"b": 4, "N": 10, "K": 3}.get(name, 1)).tolist()

    shared = bool(rng.random() < 0.7)
    for name in filter(ENVIRONMENT.get, named()):
        given["environment"].setdefault(name, copy.deepcopy(ENVIRONMENT[name]) | {"shared": shared})
    given["parameters"] = {
        name: given["parameters"].get(name) or value(name) for name in named() if name in KNOWN
    }
    return given


def random_declaration(rng):
    """Return a model that is usually valid, though it may have no threshold."""

    def pick(options):
        return options[rng.integers(len(options))]

    is_closed, change = rng.random() < 0.4, pick(CHANGES)
    flows = [
        flow("S", "I", f"{change} * ({pick(INCIDENCE)})", pick([None, "cases"])),
        flow("I", pick("SR"), pick(RECOVERY)),
        *pick([[], [flow("R", "S", "omega * R")], [flow("R", "S", "R"), flow("S", "R", "nu * S")]]),
    ]
    if not is_closed:
        births = pick(BIRTHS)
        # Python searches for seconds before it gives up on nonlinear births with no deaths.
        mortal = "SIR" if "/" in births else pick(["SIR", "SIR", "I"])
        flows.append(flow(None, "S", f"{births} * {pick(['1', '1', '1', change])}"))
        flows += [flow(name, None, f"mu * {name}") for name in mortal]
    noises = [pick(NOISE[:2] if is_closed else NOISE) for _ in range(rng.integers(3))]
    moves = [{"compartments": list(pick(["SIR", "I"])), "rate": pick(["M", "M * (1 + I)"])}]
    given = {
        "name": "Random", "compartments": ["S", "I", "R"], "infected": ["I"], "symbols": {},
        "groups": int(pick([1, 1, 2, 3])), "flows": flows, "moves": pick([[], [], [], moves]),
        "noise": [noise(*each, f"B{i}", bool(rng.integers(2))) for i, each in enumerate(noises)],
        "closed": {"N": ["S", "I", "R"]} if is_closed else {}, "parameters": {}, "environment": {},
        "period": 1 if "cos" in change else None, "calculus": pick(["ito", "stratonovich"]),
        "correlation_time": pick([0] * 7 + [0.5]), "t_end": 3, "scheme": "positive", "dt": None,
    }  # fmt: skip
    starts = {"I": 0.5} if is_closed or rng.random() < 0.5 else {"S": 1, "I": 0.5, "R": 0}
    given["start"] = {name: [people] * given["groups"] for name, people in starts.items()}
    return with_values(given, rng)


def spoiled(given, rng):
    """Return the declaration with one change, which is usually a mistake."""

    def pick(options):
        return options[rng.integers(len(options))]

    def process(name, **settings):
        given["flows"][1]["rate"] += f" * (1 + {name}**2)"
        given["environment"][name] = copy.deepcopy(ENVIRONMENT[name]) | settings | {"shared": True}

    def schedule(times, count, period=None):
        first = parameters[name]
        values = [first["values"][0] if isinstance(first, dict) else first] * count
        parameters[name] = {"times": times, "values": values, "period": period}

    def negative(value):
        if isinstance(value, dict):
            return value | {"values": negative(value["values"])}
        return [negative(each) for each in value] if isinstance(value, list) else -value

    parameters, groups = given["parameters"], given["groups"]
    name = pick(list(parameters))
    changes = [
        *[lambda: given["flows"][1].update(rate=pick(BAD_RATES))] * 8,
        *[lambda: given["noise"].append(noise(*pick(BAD_NOISE)))] * 3,
        *[lambda: parameters.update({name: negative(parameters[name])})] * 2,
        lambda: parameters.update({name: [1, 2, 3, 4]}),
        lambda: schedule(*pick([([1, 2], 2), ([0, 1], 3), ([0, 2], 2, 1), ([0, 1], 2, 3)])),
        lambda: given["flows"].append(flow("R", pick([None, "R"]), "R")),
        lambda: given["flows"].append(flow("S", "I", "S * I", pick(["S", "a b", "other"]))),
        lambda: given["noise"].extend(noise(*NOISE[0], "W", each) for each in (True, False)),
        lambda: given["noise"].append(noise(*NOISE[0], pick(["Poisson", "Z"]))),
        lambda: given.update(infected=pick([["S", "I", "R"], []])),
        lambda: given.update(period=pick([0.7, -1, "nothing", name])),
        lambda: given.update(correlation_time=pick([-1, 1, 1])),
        lambda: given.update(moves=[{"compartments": pick([["S", "S"], ["S"]]), "rate": "2 * M"}]),
        lambda: given["start"].update(I=pick([[-1] * groups, [1, 2, 3, 4], [99] * groups])),
        lambda: given.update(scheme="gillespie"),
        lambda: process("Y", correlation_time=pick([0, "tau * t", "tau - 1"])),
        lambda: process("Z", on=pick([0, -1, "nu"]), off=0),
        lambda: process("X", generator=pick([[[0, 1], [1, 0]], [[0, 0], [1, -1]], [[-1, 1]]])),
    ]
    pick(changes)()
    return with_values(given, rng)


def model_of(given):
    """Return the model in Python, and the warnings that its declaration gives."""
    arguments = {key: copy.deepcopy(value) for key, value in given.items() if key not in RUN}
    moves = [ep.Move(**move) for move in arguments.pop("moves")]
    arguments["flows"] = [ep.Flow(**each) for each in given["flows"]] + moves
    arguments["noise"] = [ep.Noise(**each) for each in given["noise"]]
    for name, process in arguments["environment"].items():
        arguments["environment"][name] = getattr(ep, process.pop("kind"))(**process)
    for name, value in given["parameters"].items():
        if isinstance(value, dict):
            arguments["parameters"][name] = ep.Schedule(**value)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return ep.Model(**arguments), [str(warning.message) for warning in caught]
