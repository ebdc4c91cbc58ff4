"""Configs with grids, and naive models of their wiring."""

import json

FACADE_SIZE = 200, 66


def toml_keys(**keys):
    def value(each):
        return (
            f"{{ {', '.join(f'{k} = {value(v)}' for k, v in each.items())} }}"
            if isinstance(each, dict)
            else json.dumps(each)
        )

    return "".join(f"{key} = {value(each)}\n" for key, each in keys.items())


def grid_config(grid, *strips, output="", files=False):
    """The grid "wall", with an output "N" and a strip "line N" for each of `strips`, which are keys or pixels."""
    text = f'[[grid]]\nname = "wall"\n{grid}\n'
    for number, strip in enumerate(strips, 1):
        keys = f'pixels = {strip}\norder = "RGB"' if isinstance(strip, int) else strip
        driver = f'driver = "file"\npath = "{number}.bin"' if files else 'driver = "virtual"'
        own = output[number - 1] if isinstance(output, list) else output
        text += f'[[output]]\nname = "{number}"\n{driver}\n{own}\n'
        text += f'[[strip]]\nname = "line {number}"\noutput = "{number}"\ngrid = "wall"\n{keys}\n'
    return text


def walk(width, height, start, wiring, snake):
    """The column and row of each LED, found by following the wire."""
    x, y = (width - 1) * ("right" in start), (height - 1) * ("bottom" in start)
    right, down = -1 if "right" in start else 1, -1 if "bottom" in start else 1
    (dx, dy), (next_x, next_y) = ((right, 0), (0, down))[:: 1 if wiring == "rows" else -1]
    places, run_start = [], (x, y)
    while len(places) < width * height:
        places.append((x, y))
        if 0 <= x + dx < width and 0 <= y + dy < height:
            x, y = x + dx, y + dy
        else:
            x, y = (x, y) if snake else run_start
            dx, dy = (-dx, -dy) if snake else (dx, dy)
            x, y = run_start = x + next_x, y + next_y
    return places


def as_csv(width, height, places, separator=","):
    numbers = {place: str(number) for number, place in enumerate(places, 1)}
    return "".join(separator.join(numbers.get((x, y), "") for x in range(width)) + "\n" for y in range(height))


def facade():
    """200 x 66 with two storeys of ten windows, wired back and forth from the bottom left. Its LEDs' places."""
    return [
        (x, y)
        for x, y in walk(*FACADE_SIZE, "bottom-left", "rows", True)
        if not (5 <= x % 20 < 15 and 10 <= y % 33 < 22)
    ]


def write_map(folder, name, content):
    (folder / "sequences").mkdir(exist_ok=True)
    (folder / "sequences" / name).write_bytes(content if isinstance(content, bytes) else content.encode())
