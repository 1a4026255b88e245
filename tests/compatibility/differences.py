"""Comparing what a release recorded with what there is now, where additions are allowed."""


def losses(then, now, path=""):
    """A line for each value that is gone or has changed. Keys may be added, at any depth."""
    if isinstance(then, dict) and isinstance(now, dict):
        gone = [f"{path}/{key} is gone" for key in then if key not in now]
        return gone + [
            line for key in then if key in now for line in losses(then[key], now[key], f"{path}/{key}")
        ]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [line for index, old in enumerate(then) for line in losses(old, now[index], f"{path}/{index}")]
    return [] if then == now else [f"{path} was {then!r}, and is {now!r}"]
