import tomllib

import pytest

from pixelspan.config.hidden_token import PublicConfig, configured_token
from pixelspan.errors import BadInput

SECRET = "s3cret-of-the-roof"
SPELLINGS = [
    '[web]\nport = 1\ntoken = "SECRET"\nmdns = false\n',
    "[web]\n  token='SECRET' # mine\nport = 1",
    '[Web]\nport = 1\nTOKEN = "SECRET"',
    '["web"]\n"to\\u006ben" = "SECRET"\nport = 1\n',
    '[web]\ntoken = """\nSECRET"""\nport = 1\n',
    '[web]\ntoken = "\\u00733cret-of-the-roof"\nport = 1\n',
    'web.token = "SECRET"\nweb.port = 1\n',
    'WEB . port = 1\nWEB . "Token" = "SECRET"\n',
    'web = { token = "SECRET", port = 1 }\n',
    'web = { port = 1, token = "SECRET" }\n',
    '# the token is SECRET\n[web]\nport = 1\ntoken = "SECRET"\n# token = "SECRET"\n',
]


def public(text, running=None):
    return PublicConfig(text, [], running)


def restored(config, edited):
    return config.restore(edited, "config")


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_spelling_is_hidden_and_put_back(spelling):
    private = spelling.replace("SECRET", SECRET)
    config = public(private)
    assert "3cret" not in config.text
    [web] = tomllib.loads(config.text).values()
    assert web["port"] == 1
    saved = restored(config, config.text.replace("port = 1", "port = 2"))
    assert configured_token(tomllib.loads(saved)) == SECRET
    assert saved.count("#") == private.count("#")
    assert "*" not in saved
    assert public(saved).text.replace(" ", "").strip() == config.text.replace("= 1", "= 2").replace(" ", "").strip()


@pytest.mark.parametrize("comment", ["", "  # ask Dad"])
def test_the_token_returns_to_its_own_line(comment):
    private = f'fps = 40\n\n[web]\nport = 1\n# private\ntoken = "{SECRET}"{comment}\nmdns = false\n\n[ddp]\nport = 1\n'
    config = public(private)
    assert restored(config, config.text) == private


@pytest.mark.parametrize("edited", ["fps = 1", "[web]", "web = {}", "web.port = 1", '[web]\nToken = "another"', ""])
def test_the_token_survives_whatever_is_sent(edited):
    saved = restored(public(f'[web]\ntoken = "{SECRET}"\n'), edited)
    assert configured_token(tomllib.loads(saved)) == SECRET
    assert "another" not in saved


@pytest.mark.parametrize("private", ["fps = 1\n", f'[web]\ntoken = "{SECRET}"\n', "[web"])
@pytest.mark.parametrize("edited", ['web = { token = "mine" }', '[web]\nToken = "mine"', '[sacn]\ntoken = "mine"'])
def test_a_new_token_is_refused_with_the_reason(private, edited):
    with pytest.raises(BadInput, match="only in the config file") as refusal:
        public(private).restore(edited, "config", refuse_token=True)
    assert "mine" not in str(refusal.value)


def test_a_token_cannot_be_set_where_there_was_none():
    assert tomllib.loads(restored(public("fps = 1\n"), 'web = { token = "mine" }')) == {"web": {}}


@pytest.mark.parametrize("broken", ["", "[oops\n"])
@pytest.mark.parametrize(
    "comment",
    ['\n# token = "OLD"', "\n#Token='OLD'", "\n# old token: OLD", "\n# the token was OLD till May", '  # was "OLD"'],
)
def test_an_earlier_token_in_a_comment_is_masked_and_kept(comment, broken):
    private = f'[web]\ntoken = "{SECRET}"{comment.replace("OLD", "winter2019")}\nport = 1\n'
    config = public(private + broken, running=SECRET)
    assert "winter" not in config.text
    assert restored(config, config.text.replace("= 1", "= 2").replace("[oops\n", "")) == private.replace("= 1", "= 2")


def test_advice_about_the_token_is_left_readable():
    text = '# The dashboard is on port 8080. "pixelspan token" prints the token that changes need.\n'
    assert public(text).text == text


@pytest.mark.parametrize(
    "private",
    [
        '[web\ntoken = "SECRET"\n',
        '[web]\ntoken = "SECRET\nport = 1',
        "[web]\nToken: SECRET",
        '[web]\ntoken = """\nSECRET"""\n= 1',
        '# now SECRET\n[web\ntoken = "SECRET"',
        'web.token =\n"SECRET=="\nweb.port = 1',
        '[sacn]\ntoken = "SECRET"',
        '[web.token]\nvalue = "SECRET"',
        '[[web]]\ntoken = ["SECRET"]',
    ],
)
def test_a_half_edited_file_keeps_its_new_token_secret_and_the_running_one_working(private):
    config = public(private.replace("SECRET", SECRET), running="the-running-token")
    assert SECRET not in config.text
    assert configured_token(tomllib.loads(restored(config, "fps = 1"))) == "the-running-token"


def test_the_running_token_is_hidden_under_a_misspelled_key():
    assert SECRET not in public(f'[web]\ntokn = "{SECRET}"', running=SECRET).text


def test_names_that_only_resemble_the_token_are_left_alone():
    strips = '[[strip]]\nname = "roof"\noutput = \'token = "x"\'\n'
    assert public(f'{strips}[web]\ntoken = "roof"\n').text == f"{strips}[web]\n"
