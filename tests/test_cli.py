"""What `pspf dashboard` makes of its arguments. The browser tests run the server itself."""

import socket

import pytest

from pspf import cli, models


@pytest.fixture
def started(monkeypatch):
    """The model, the data and the address that the server would be started with."""

    def start(*arguments):
        monkeypatch.setattr(cli, "_serve", lambda *given: calls.append(given))
        cli.main(["dashboard", *map(str, arguments)])
        (model, data), _, address, *_ = calls.pop()
        return model, data, address

    calls = []
    return start


def test_a_built_in_model_comes_with_its_data_on_localhost(started):
    model, data, address = started("--model", "CEV")
    assert (model, data.key, address) == (models.CEV.tbill(), "tbill", "localhost")


def test_a_file_alone_gets_a_model_on_its_scale(started, tmp_path):
    (file := tmp_path / "y.csv").write_text("y\n0.010\n0.012\n0.011\n0.014\n")
    model, data, _ = started("--data", file)
    assert data.y.shape == (4, 1) and 1e-4 < model.xi < 1e-2


def test_a_models_class_is_called(started, tmp_path):
    (file := tmp_path / "mine.py").write_text("from pspf.models import Quadratic")
    assert started("--model", f"{file}:Quadratic")[0] == models.Quadratic()


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ("--model arma", "The built-in ones are linear-mixture"),
        ("--model mine.py", "as in mine.py:model"),
        ("--model mine.py:other", "It has: level"),
        ("--model absent.py:model", "absent.py"),
        ("--model broken.py:model", "ZeroDivisionError"),
        ("--data absent.csv", "absent.csv"),
        ("--data dates.csv", "Data tab has that option"),
    ],
)
def test_a_mistake_is_named(started, arguments, why, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("import pspf\nlevel = pspf.models.LocalLevel()")
    (tmp_path / "broken.py").write_text("1 / 0")
    (tmp_path / "dates.csv").write_text("date,y\n01/02/2024,1\n01/03/2024,2")
    with pytest.raises(SystemExit, match="2"):
        started(*arguments.split())
    assert why in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ("data.csv", "must end in .html"),
        ("page.html --link ?n=1", "n=1 in the link"),
        ("absent/page.html --link ?n=50&T=1", "absent"),
    ],
)
def test_a_mistake_in_an_export_is_named(arguments, why, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        cli.main(["export", *arguments.split()])
    assert why in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(SystemExit, match="2"):
        port = str(taken.getsockname()[1])
        cli.main(["dashboard", "--no-browser", "--address", "127.0.0.1", "--port", port])
    assert f"cannot listen on 127.0.0.1:{port}" in capsys.readouterr().err
