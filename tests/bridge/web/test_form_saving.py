"""Saving from the Config view: other editors, lost answers, the token, and changes that lock the user out."""

import socket

import pytest
from playwright.sync_api import expect

from tests.support.bridge import TOKEN, free_ports
from tests.support.form import RIG, ConfigPage, box, remarks
from tests.support.web import change, read_config


def elsewhere(bridge, *replacements):
    text, _ = read_config(bridge)
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    change(bridge, "PUT", "/api/config", text)


def just_before_the_save(page, act):
    """So that the page cannot have heard of it."""
    page.route("**/api/config", lambda route: (act(), route.continue_()), times=1)


def test_a_change_to_another_strip_is_merged(start_bridge, page):
    bridge = start_bridge(RIG)
    form = ConfigPage(page, bridge)
    box(form.open("tree"), "pixels").fill("30")
    box(form.open("eaves"), "output").select_option("right")
    box(form.open("left"), "max_amps").fill("9")
    first = '[[strip]]\nname = "first"\noutput = "left"\npixels = 1\nddp = {}\n\n# Over'
    swap = ('"left"', '"-"'), ('"right"', '"left"'), ('"-"', '"right"')
    just_before_the_save(page, lambda: elsewhere(bridge, ("= 85", "= 86"), ("# Over", first), *swap))
    form.press("Save")
    form.answer("Save anyway")  # the longer strip pushes the fog machine along
    form.expect_saved()
    outputs = form.saved("output")
    assert [(name, each["pixels"], outputs[each["output"]]["path"]) for name, each in form.saved("strip").items()] == [
        ("first", 1, "left.bin"),
        ("door", 86, "left.bin"),
        ("eaves", 2, "right.bin"),
        ("tree", 30, "right.bin"),
    ]
    assert {each["path"]: each["max_amps"] for each in outputs.values()} == {"left.bin": 9, "right.bin": 3}


def test_typing_goes_on_through_a_change_made_elsewhere_and_a_clash_is_asked_about(start_bridge, page):
    bridge = start_bridge(RIG)
    form = ConfigPage(page, bridge)
    door = form.open("door")
    box(door, "brightness").fill("40")
    for answer, theirs, mine, kept in (("Use theirs", 86, "87", 86), ("Save mine", 88, "89", 89)):
        box(door, "pixels").fill(mine[0])
        change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["strip", 0, "pixels"], "value": theirs}]})
        expect(remarks(door, "pixels")).to_contain_text(f"Was {theirs}.")
        page.keyboard.type(mine[1])
        form.press("Save")
        expect(form.dialog).to_contain_text(f"Pixels is now {theirs} there, and {mine} here.")
        form.answer(answer)
        if answer == "Use theirs":
            form.press("Save")
        form.expect_saved()
        assert form.saved("strip")["door"].items() >= {"pixels": kept, "brightness": 40}.items()


def test_an_output_removed_here_stays_if_it_got_a_strip_elsewhere(start_bridge, page):
    bridge = start_bridge(f'{RIG}[[output]]\nname = "spare"\ndriver = "virtual"\n')
    form = ConfigPage(page, bridge)
    form.press("Remove this output", form.open("spare"))
    box(form.open("eaves"), "pixels").fill("9")
    edits = [{"path": ["strip", 2, "output"], "value": "spare"}, {"path": ["strip", 1], "value": None}]
    just_before_the_save(page, lambda: change(bridge, "PATCH", "/api/config", {"edits": edits}))
    form.press("Save")
    expect(form.dialog.locator("li")).to_contain_text(["“eaves”, which you changed", "“spare”, which you removed"])
    form.answer("Save mine")
    form.expect_saved()
    assert [(name, each["output"]) for name, each in form.saved("strip").items()] == [
        ("door", "left"),
        ("eaves", "left"),
        ("tree", "spare"),
    ]


@pytest.mark.parametrize("also", [[], [("pixels = 85", "pixels = 84")], [("channel = 4", "channel = 7")]])
def test_a_strip_that_is_renamed_elsewhere_stays_one_strip(start_bridge, page, also):
    bridge = start_bridge(RIG)
    form = ConfigPage(page, bridge)
    box(form.open("door"), "brightness").fill("40")
    just_before_the_save(page, lambda: elsewhere(bridge, ('"door"', '"porch"'), *also))
    form.press("Save")
    if also:
        expect(form.dialog).to_contain_text("“door”, which you changed, is now “porch” there")
        form.answer("Save mine")
    form.expect_saved()
    strips = form.saved("strip")
    assert (list(strips), strips["porch"]["brightness"]) == (["porch", "eaves", "tree"], 40)
    assert all(new in form.text for _, new in also)


def test_a_save_moves_only_what_it_names_and_shows_a_shift_along_the_chain_first(start_bridge, page, tmp_path):
    (tmp_path / "sequences").mkdir()
    (tmp_path / "sequences" / "song.fseq").touch()
    form = ConfigPage(page, start_bridge(RIG))
    form.press("Remove this strip", form.open("door"))
    expect(form.save_bar).to_contain_text("“eaves” starts at LED 1 in place of 86")
    form.save()
    expect(page.locator("#done")).to_contain_text('Strip "eaves" stays at sequence channel 256.')
    assert form.saved("strip")["eaves"]["fseq"] == {"channel": 256}


def test_the_mqtt_password_is_set_here_and_typed_again_for_a_new_host(start_bridge, page):
    [port] = free_ports(1)
    form = ConfigPage(page, start_bridge(f'{RIG}[mqtt]\nhost = "127.0.0.1"\nport = {port}\nusername = "me"\n'))
    mqtt = form.open("Home Assistant (MQTT)")
    box(mqtt, "password").fill("open sesame")
    assert "sesame" not in page.locator("body").inner_text()
    form.save()
    expect(box(mqtt, "password")).to_have_value("********")
    box(mqtt, "host").fill("localhost")
    form.press("Save")
    expect(remarks(mqtt, "password")).to_contain_text("Type the password again")
    box(mqtt, "password").fill("open sesame")
    form.save()
    assert 'host = "localhost"' in form.text
    assert 'password = "open sesame"' in form.text
    box(mqtt, "password").fill("")
    form.save()
    assert "password" not in form.text


def test_a_broken_file_is_shown_once_the_token_is_given(start_bridge, page):
    bridge = start_bridge(RIG)
    bridge.path.write_text(bridge.path.read_text().replace("pixels = 3", "pixels 3"))
    page.goto(f"{bridge.url}/#config")
    page.locator(".config").get_by_role("button", name="Enter the token").click()
    page.locator("#unlock input").fill(TOKEN)
    page.keyboard.press("Enter")
    expect(page.get_by_label("Config as TOML")).to_have_value(read_config(bridge)[0])


def test_discarding_and_changing_editors_ask_first(start_bridge, page):
    form = ConfigPage(page, start_bridge(RIG))
    door = form.open("door")
    box(door, "pixels").fill("8")
    for button in ("Discard", "TOML"):
        form.press(button)
        expect(form.dialog).to_contain_text("85 → 8")
        form.answer("Keep editing")
    for view in ("Overview", "Config"):
        page.get_by_role("link", name=view, exact=True).click()
    expect(box(door, "pixels")).to_have_value("8")
    form.press("Discard")
    form.answer("Discard")
    expect(box(door, "pixels")).to_have_value("85")


def test_a_taken_port_is_refused_and_a_move_is_asked_about(start_bridge, page):
    bridge = start_bridge(RIG)
    form = ConfigPage(page, bridge)
    before, web = form.text, form.open("Dashboard")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        box(web, "port").fill(str(taken.getsockname()[1]))
        form.press("Save")
        form.answer("Save anyway")
        expect(remarks(web, "port").locator(".fault")).to_be_visible()
    assert form.text == before

    [port] = free_ports(1)
    box(web, "port").fill(str(port))
    form.press("Save")
    form.answer("Save anyway")
    expect(page.get_by_role("link", name=f"http://127.0.0.1:{port}/")).to_be_visible()
    assert f"port = {port}\n" in form.text


def test_turning_the_dashboard_off_is_asked_about_in_both_editors(start_bridge, page):
    form = ConfigPage(page, start_bridge(RIG))
    before, editor = form.text, form.toml()
    text = editor.input_value()
    for edited, question in (
        (text.replace("[web]", "[web]\nEnabled = false"), "Turn the dashboard off?"),
        (text.replace('host = "127.0.0.1"', 'host = "127.0.0.2"'), "Move the dashboard?"),
    ):
        editor.fill(edited)
        form.press("Save")
        expect(form.dialog).to_contain_text(question)
        form.answer("Cancel")
    form.press("Form")
    form.answer("Discard")
    box(form.open("Dashboard"), "enabled").uncheck()
    form.press("Save")
    expect(form.dialog).to_contain_text("Turn the dashboard off?")
    assert form.text == before
    form.answer("Save anyway")
    expect(page.get_by_text("The dashboard is now off.")).to_be_visible()
    assert "enabled = false" in form.text


def test_a_typed_token_is_refused_and_a_comment_that_quotes_the_real_one_is_masked(start_bridge, page):
    form = ConfigPage(page, start_bridge(f'# token = "{TOKEN}"\n{RIG}'))
    before, editor = form.text, form.toml()
    text = editor.input_value()
    assert TOKEN not in text
    editor.fill(text.replace("[web]", '[web]\ntoken = "this-years"'))
    form.press("Save")
    expect(page.locator(".problem")).to_contain_text("can be set only in the config file itself")
    expect(page.locator(".gutter mark")).to_have_text(str(text.split("\n").index("[web]") + 2))
    editor.fill(text.replace("= 85", "= 86"))
    form.save()
    assert form.text == before.replace("= 85", "= 86")
    assert TOKEN in form.text


def test_the_text_editor_merges_or_asks_and_never_overwrites_unasked(start_bridge, page):
    bridge = start_bridge(RIG)
    form = ConfigPage(page, bridge)
    before, editor = form.text, form.toml()
    editor.fill(editor.input_value().replace("= 85", "= 86"))
    just_before_the_save(page, lambda: elsewhere(bridge, ("= 40", "= 41")))
    form.save()
    assert form.text == before.replace("= 85", "= 86").replace("= 40", "= 41")

    editor.fill(editor.input_value().replace("= 86", "= 87"))
    just_before_the_save(page, lambda: elsewhere(bridge, ("= 86", "= 88")))
    for answer, shown in (("Cancel", "= 87"), ("Use theirs", "= 88")):
        form.press("Save")
        form.answer(answer)
        expect(editor).to_have_value(read_config(bridge)[0].replace("= 88", shown))
    assert form.saved("strip")["door"]["pixels"] == 88


def test_a_file_that_was_edited_and_not_reloaded_is_not_shown_as_running(start_bridge, page):
    bridge = start_bridge(RIG)
    form = ConfigPage(page, bridge)
    tree, warning = form.open("tree"), page.locator(".config .problem", has_text="not what runs")
    bridge.path.write_text(form.text.replace("pixels = 3", "pixels = 4"))
    expect(warning).to_be_visible()
    expect(box(tree, "pixels")).to_have_value("4")
    bridge.wait_for_frame(bytes(3 * 3 + 2), "right.bin")
    form.press("Apply the file")
    expect(form.dialog).to_contain_text('fixture "fog": address: this moves it from 10 to 13')
    form.answer("Apply anyway")
    expect(warning).to_be_hidden()
    bridge.wait_for_frame(bytes(4 * 3 + 2), "right.bin")


def test_a_file_that_is_not_toml_is_mended_as_text(start_bridge, page):
    bridge = start_bridge(RIG)
    before = bridge.path.read_text()
    bridge.path.write_text(before.replace("pixels = 3", "pixels 3"))
    form = ConfigPage(page, bridge)
    expect(page.locator(".gutter mark")).to_have_text(str(before.split("\n").index("pixels = 3") + 1))
    editor = page.get_by_label("Config as TOML")
    editor.fill(editor.input_value().replace("pixels 3", "pixels = 3"))
    form.save()
    assert form.text == before


@pytest.mark.parametrize("arrives", [True, False])
def test_a_save_whose_answer_is_lost_is_not_misstated(start_bridge, page, arrives):
    form = ConfigPage(page, start_bridge(RIG))
    form.press("Remove this strip", form.open("door"))
    box(form.open("tree"), "name").fill("fir")

    def lose(route):
        page.route("**/api/**", lambda later: later.abort())
        if arrives:
            route.fetch()
        route.abort()

    page.route("**/api/config", lose, times=1)
    form.press("Save")
    expect(page.locator(".problem")).to_contain_text("may or may not be saved")
    expect(page.locator("#offline")).to_be_visible()
    page.unroute("**/api/**")
    if not arrives:
        expect(page.locator(".problem")).to_contain_text("does not have all your changes")
        form.press("Save")
    form.expect_saved()
    assert list(form.saved("strip")) == ["eaves", "fir"]
