import re
import tomllib

import pytest
import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from pixelspan.config.file.secrets import (
    TOKEN,
    configured_token,
    mask_broken,
    mask_comments,
    unmask_comments,
    with_secrets,
    without_secrets,
)
from pixelspan.config.values import toml_value
from pixelspan.errors import BadInput

SECRET = "s3cret-of-the-roof"
SPELLINGS = [
    '[web]\nport = 1\ntoken = "SECRET"\nmdns = false\n',
    "[web]\n  token='SECRET' # mine\nport = 1\n",
    '[web]\nport = 1\n# private\ntoken = "SECRET"  # ask Dad\n\n[ddp]\n',
    '[Web]\nport = 1\nTOKEN = "SECRET"\n',
    '["web"]\n"to\\u006ben" = "SECRET"\nport = 1\n',
    '[web]\ntoken = """\nSECRET"""\nport = 1\n',
    '[web]\ntoken = "\\u00733cret-of-the-roof"\nport = 1\n',
]
WITHOUT_A_HEADER = [
    'web.token = "SECRET"\nweb.port = 1\n',
    'WEB . port = 1\nWEB . "Token" = "SECRET"\n',
    'web = { token = "SECRET", port = 1 }\n',
    'web = { port = 1, token = "SECRET" }\n',
]


@pytest.mark.parametrize("spelling", SPELLINGS + WITHOUT_A_HEADER)
def test_any_spelling_is_removed_and_put_back(spelling):
    original = spelling.replace("SECRET", SECRET)
    text = without_secrets(original)
    assert "3cret" not in text
    saved = with_secrets(text.replace("port = 1", "port = 2"), {TOKEN: SECRET}, like=original)
    assert configured_token(tomllib.loads(saved)) == SECRET
    if spelling in SPELLINGS:
        assert saved == original.replace("port = 1", "port = 2")


@pytest.mark.parametrize("text", ["fps = 1", "[web]", "web = {}", "web.port = 1", ""])
def test_a_secret_finds_a_place_in_any_text(text):
    saved = with_secrets(text, {TOKEN: SECRET}, like=f'[web]\ntoken = "{SECRET}"\n')
    assert configured_token(tomllib.loads(saved)) == SECRET


@pytest.mark.parametrize(
    "text",
    [
        '# Token of thanks to "Uncle Bob"\n#password: ask at no. 221b\n[web]  # token = "last-years"\n',
        '[[strip]]\nname = "token booth"\noutput = \'password = "x"\'\n',
    ],
)
def test_nothing_guesses_at_comments_or_names(text):
    assert without_secrets(text) == mask_comments(text, [SECRET]) == text


def test_a_comment_that_quotes_a_secret_is_masked_for_display_only():
    text = f'# it is {SECRET}\nname = "{SECRET}"\n'
    shown = mask_comments(text, [None, SECRET])
    assert shown == f'# it is ********\nname = "{SECRET}"\n'
    assert unmask_comments(f"fps = 1\n{shown}", text, [SECRET]) == f"fps = 1\n{text}"


@pytest.mark.parametrize(
    "text",
    [
        '[web\ntoken = "NEW"\n',
        '[mqtt]\nPassword = "NEW\nport = 1',
        "[web]\nToken: NEW",
        'mqtt = { password = "NEW", port = 1 \n',
        '[sacn]\ntoken = "NEW"',
        '[web.token]\nvalue = "NEW"',
        '[[mqtt]]\npassword = ["NEW"]',
        '[web]\ntokn = "RUNNING"',
        "# RUNNING\n[web\nRUNNING",
    ],
)
def test_a_file_that_does_not_load_shows_no_secret(text):
    assert "cret" not in mask_broken(text.replace("NEW", "new-secret").replace("RUNNING", SECRET), [SECRET], "")


def test_text_that_is_not_toml_has_no_safe_version():
    with pytest.raises(BadInput):
        without_secrets("[web")


KEYS = st.sampled_from(["web", "mqtt", "port", "token", "Password"])
TABLES = st.recursive(
    st.dictionaries(KEYS, st.integers(0, 9), max_size=3),
    lambda inner: st.dictionaries(KEYS, inner | st.lists(inner, min_size=1, max_size=2), max_size=3),
    max_leaves=5,
)


@given(TABLES, st.booleans())
def test_no_secret_key_stays_in_any_document(document, in_braces):
    text = "".join(f"{key} = {toml_value(value)}\n" for key, value in document.items())
    left = without_secrets(text if in_braces else tomlkit.dumps(document))
    assert not re.search("token|Password", str(tomllib.loads(left)))
