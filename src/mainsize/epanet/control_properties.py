"""The conditions, actions and priorities of controls and rules, as EPANET has understood them."""

from collections import defaultdict

from mainsize.epanet.network import LinkKind
from mainsize.epanet.properties import Amount, OpenModel, Value
from mainsize.epanet.toolkit import NO_SETTING, Count

# The toolkit's codes.
_OF_A_NODE, _OF_A_LINK = 6, 7
_DEMAND, _HEAD, _GRADE, _LEVEL, _PRESSURE, _FLOW, _STATUS, _SETTING, _POWER = range(9)
_JOINED_BY_OR = 3


def controls_by_link(model: OpenModel) -> dict[str, Value]:
    """For each link, the controls and then the rules that act on it. Their order settles conflicts."""
    acting: dict[int, list[Value]] = defaultdict(list)
    for control in range(1, model.project.integer("getcount", Count.CONTROLS) + 1):
        kind, link, setting, node, level = model.project.outputs("getcontrol", "iidid", control)
        acting[link].append((kind, _control_setting(model, link, setting), _trigger(model, node, level)))
    for rule in range(1, model.project.integer("getcount", Count.RULES) + 1):
        premises, thens, elses, priority = model.project.outputs("getrule", "iiid", rule)
        condition = tuple(_premise(model, rule, premise) for premise in range(1, premises + 1))
        for branch, count in (("getthenaction", thens), ("getelseaction", elses)):
            for action in range(1, count + 1):
                link, status, setting = model.project.outputs(branch, "iid", rule, action)
                effect = status if status > 0 else model.setting(link - 1, setting)
                acting[link].append((condition, branch, effect, Amount(priority, 1e-6)))
    return {model.network.link_ids[link - 1]: tuple(values) for link, values in acting.items()}


def _control_setting(model: OpenModel, link: int, setting: float) -> Value:
    kind = model.network.link_kind[link - 1]
    if kind == LinkKind.PUMP and abs(setting) > NO_SETTING:
        return Amount.of(float(setting > 0))
    if abs(setting) > NO_SETTING or kind in (LinkKind.PIPE, LinkKind.GPV):
        return "open" if setting > 0 else "closed"
    return model.setting(link - 1, setting)


def _trigger(model: OpenModel, node: int, level: float) -> Value:
    if not node:
        return Amount.of_seconds(level)
    unit = model.units.pressure if node <= model.network.junction_count else model.units.length
    return model.network.node_ids[node - 1], Amount.of(level, unit.factor)


def _premise(model: OpenModel, rule: int, premise: int) -> Value:
    joint, owner, index, variable, relation, status, number = model.project.outputs(
        "getpremise", "iiiiiid", rule, premise
    )
    network, units = model.network, model.units
    subject = {_OF_A_NODE: network.node_ids, _OF_A_LINK: network.link_ids}.get(owner)
    variable = _HEAD if variable == _GRADE else variable
    unit = {
        _DEMAND: units.flow,
        _FLOW: units.flow,
        _HEAD: units.length,
        _LEVEL: units.length,
        _PRESSURE: units.pressure,
    }.get(variable)
    value: Value
    if status > 0:
        value = status
    elif variable == _SETTING:
        value = model.setting(index - 1, number)
    elif variable > _POWER:
        value = Amount.of_seconds(number)
    else:
        value = Amount.of(number, unit.factor if unit else 1.0)
    return joint == _JOINED_BY_OR, subject[index - 1] if subject else "", variable, relation, value
