"""The ORMs' page, and the migrations that Django and Alembic generate, each in a process of its own."""

import os
import re
import sys

import ibeet
from testbed.harness import BUILD, PG_BIN, ROOT, run

KEYS = """
import ibeet
keys = {"writer": ibeet.Writer(ibeet.Params.from_file("a.params")), "owner": "who"}
keys["tag_key"] = ibeet.TagKey.from_file("a.tagkey")
"""
PLAN = """
params = "a.params"
[tables.planned]
owner = "who"
row_id = "id"
columns = { who = { clear = true }, n = { clear = true, type = "number" }, dx = {} }
"""
COLUMNS = """SELECT string_agg(attname, ' ' ORDER BY attname) FROM pg_attribute
             WHERE atttypid = 'ibeet_ciphertext'::regtype AND attrelid = 'visits'::regclass"""


def project(db, folder, files):
    """A function that runs Python there."""
    files |= {"a.params": str(ibeet.setup().params), "a.tagkey": ibeet.TagKey.generate().expose_secret_text()}
    for name, text in (files | {"a.toml": PLAN}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    environment = db.environment() | {"PYTHONDONTWRITEBYTECODE": "1"}
    return lambda *arguments: run(sys.executable, *arguments, env=environment, cwd=folder).stdout


def test_django_s_migrations(db, tmp_path):
    models = f"""{KEYS}
from django.db import models
from ibeet.django import EncryptedField, planned
class Planned(planned(ibeet.Plan.from_file("a.toml").table("planned"))): pass
class Visit(models.Model):
    class Meta: db_table = "visits"
    who = models.TextField()
    dx = EncryptedField(**keys, choices=[("neg", "Negative")], default="neg")
"""
    settings = f"""
SECRET_KEY, INSTALLED_APPS, DEFAULT_AUTO_FIELD = "none", ["shop"], "django.db.models.AutoField"
DATABASES = {{"default": {{"ENGINE": "django.db.backends.postgresql", "NAME": "{db.name}"}}}}
"""
    python = project(
        db, tmp_path, {"settings.py": settings, "shop/__init__.py": "", "shop/models.py": models}
    )

    def manage(*commands, then=""):
        start = "import django.core.management as m, os; os.environ['DJANGO_SETTINGS_MODULE'] = 'settings'"
        calls = (f"m.execute_from_command_line({['manage', *each.split()]})" for each in commands)
        return python("-c", "\n".join([start, *calls, then]))

    manage(
        "makemigrations shop",
        "migrate",
        then="from shop.models import Visit; Visit.objects.create(who='ann')",
    )
    later = models.replace("dx = EncryptedField(", "dx = EncryptedField(null=True, ")
    (tmp_path / "shop/models.py").write_text(
        later + "    bmi = EncryptedField(**keys, null=True, default=20)\n"
    )
    assert "No changes" in manage("makemigrations shop", "migrate", "makemigrations --check")
    assert db.psql(f"{COLUMNS}; SELECT count(dx), count(bmi) FROM visits").stdout == "bmi dx\n1|0\n"
    assert not any("ibeet-" in path.read_text() for path in tmp_path.glob("shop/migrations/*.py"))


def test_alembic_s_migrations(db, tmp_path):
    models = f"""{KEYS}
import sqlalchemy as sa, sqlalchemy.orm
from ibeet.sqlalchemy import Encrypted, planned
Base = sa.orm.declarative_base()
class Planned(planned(ibeet.Plan.from_file("a.toml").table("planned")), Base): pass
class Visit(Base):
    __tablename__ = "visits"
    id, who = sa.Column(sa.Integer, primary_key=True), sa.Column(sa.Text)
    ward = sa.Column(Encrypted(**keys).with_variant(sa.Text(), "sqlite"))
    dx = sa.Column(Encrypted(**keys))
"""
    python = project(db, tmp_path, {"models.py": models})
    python("-m", "alembic", "init", "changes")
    settings, start = tmp_path / "alembic.ini", tmp_path / "changes/env.py"
    settings.write_text(re.sub(r"driver://.*", "postgresql+psycopg2://", settings.read_text()))
    start.write_text(
        start.read_text().replace("metadata = None", "metadata = __import__('models').Base.metadata")
    )

    def alembic(*commands):
        calls = (f"alembic.config.main({each.split()})" for each in commands)
        python("-W", "error::RuntimeWarning", "-c", "\n".join(["import alembic.config", *calls]))
        return db.psql(COLUMNS).stdout

    assert alembic("revision --autogenerate", "upgrade head") == "dx ward\n"
    (tmp_path / "models.py").write_text(models.replace("dx = sa", "bmi = sa"))
    assert alembic("revision --autogenerate", "upgrade head") == "bmi ward\n"
    assert alembic("downgrade -1") == "dx ward\n"
    changes = "".join(path.read_text() for path in tmp_path.glob("changes/versions/*.py"))
    assert "alter_column" not in changes and "ibeet-" not in changes


def test_the_page_s_examples(db, tmp_path):
    page = (ROOT / "bindings" / "python" / "ORMS.md").read_text()
    blocks = {
        kind: "".join(re.findall(rf"```{kind}\n(.*?)```", page, re.S))
        for kind in ["sh", "toml", "python", "text"]
    }
    (tmp_path / "clinic.toml").write_text(blocks["toml"])
    place = {
        "env": db.environment() | {"PATH": f"{BUILD / 'bin'}:{PG_BIN}:{os.environ['PATH']}"},
        "cwd": tmp_path,
    }
    db.psql("DROP EXTENSION ibeet")
    run("bash", "-ec", blocks["sh"], **place)
    assert run(sys.executable, "-c", blocks["python"], **place).stdout == blocks["text"] != ""
