"""examples/portal: its script, its server's guards, and a patient's visits in headless Chromium."""

import http.client
import json
import os
import re
import shutil
import socket
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from support import consent_decoder as wire
from support.searching import decoded, traces
from testbed.harness import BUILD, IBEET, PG_BIN, ROOT, Database, ibeet, one, run, running_cluster

PORTAL = ROOT / "examples" / "portal"
HTML = """<img src=/leak onerror="document.title = 'ran'"><script>fetch('/leak')</script> &amp; <b>wheeze"""
SCAN = "A record that is not text"
RECORDS = {
    "Kind of illness": ["Allergies", "Lungs and airways", "Brain and nerves"],
    "Exact diagnosis": [HTML, "Hay fever", "Asthma", "Migraine"],
    "Medicines": ["Cetirizine 10 mg", "Salbutamol inhaler"],
    "Rough weight": ["60 to 69 kg", "70 to 79 kg"],
    "Other records": [SCAN],
}


@dataclass
class Portal:
    db: Database
    url: str
    keys: Path

    def request(self, method: str, path: str, body: str | None = None, **headers: str) -> tuple[int, str]:
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc)
        connection.request(method, path, body, headers)
        with connection.getresponse() as response:
            assert "default-src 'none'" in response.headers["Content-Security-Policy"]
            assert "unsafe" not in response.headers["Content-Security-Policy"]
            return response.status, response.read().decode()

    def post(self, path: str, body: str) -> tuple[int, str]:
        return self.request("POST", path, body, Origin=self.url.rstrip("/"))

    def consents(self) -> int:
        return int(self.db.psql("SELECT count(*) FROM ibeet_consents").stdout)


@pytest.fixture(scope="module")
def portal() -> Iterator[Portal]:
    with running_cluster() as cluster:
        db = Database(cluster, "postgres")
        env = os.environ | db.environment() | {"PATH": f"{BUILD / 'bin'}:{PG_BIN}:{os.environ['PATH']}"}
        with subprocess.Popen([PORTAL / "run.sh"], stdout=subprocess.PIPE, text=True, env=env) as script:
            try:
                printed = script.stdout.readline() + script.stdout.readline()
                keys, url = re.search(r"key file is (.*)\n.* (http://\S+)", printed).groups()
                yield Portal(db, url, Path(keys))
            finally:
                script.terminate()
            # The server holds the pipe open, so its end is the server's end too.
            assert script.stdout.read() == ""
        assert script.returncode == 0 and not Path(keys).parent.exists()


@pytest.fixture(scope="module")
def html_record(portal) -> str:
    """A diagnosis that the server keeps among the weights. Beside it are bytes with no label."""
    folder = portal.keys.parent
    encrypt = ["encrypt", "--params", folder / "clinic.params", "--identity", "p-1042"]
    record = ibeet(*encrypt, "--label", "visits.diagnosis", "--period", "2025", stdin=HTML).stdout
    (folder / "scan").write_bytes(b"\xff\xd8")
    scan = run("sh", "-c", '"$@" < "$0"', folder / "scan", IBEET, *encrypt, "--raw")
    with portal.db.connect() as admin:
        admin.execute("ALTER TABLE visits DISABLE TRIGGER ibeet_guard")
        admin.execute(
            """INSERT INTO visits (patient, day, weight_band, medication)
               VALUES ('p-1042', '2025-12-01', ibeet_shared(%s), ibeet_shared(%s))""",
            [record, scan.stdout],
        )
    return record


@pytest.fixture(scope="module")
def visit(portal, html_record, tmp_path_factory):
    key_file = tmp_path_factory.mktemp("portal") / "my keys.txt"
    key = portal.keys.read_text().strip()
    key_file.write_bytes("\r\n".join(["\ufeff# From the clinic", "", key, "# Again", key]).encode())
    script, params = PORTAL / "build" / "test" / "visit.js", portal.keys.with_name("clinic.params")
    return json.loads(run("node", script, portal.url, key_file, params).stdout)


def cards(*shared: str) -> dict[str, list[list[str]]]:
    return {
        topic: [[value, "Shared" if value in shared else "Private"] for value in values]
        for topic, values in RECORDS.items()
    }


def test_she_sees_her_records_under_the_topics_of_their_labels(visit):
    seen = visit["seen"]
    assert (seen["opened"]["cards"], seen["closed"]["cards"]) == (cards(), {})
    assert re.findall("p-1042|wheeze|Hay fever|You shared|You withdrew", seen["closed"]["text"]) == []


def test_the_count_follows_her_consent(portal, visit):
    seen = visit["seen"]
    with portal.db.connect("breathing_study") as study, study.transaction():
        study.execute(
            "SELECT ibeet_use_study_key(%s)", [portal.keys.with_name("breathing.study").read_text()]
        )
        others = one(study, "SELECT count(ibeet_granted_tag(value)) FROM records")
    assert others > 0
    weights = RECORDS["Rough weight"]
    for step, shared in {
        "opened": [],
        "years": ["Allergies", "Brain and nerves"],
        "fewer": ["Allergies"],
        "every": ["Allergies", *weights],
        "topicWithdrawn": weights,
        "record": [*weights, HTML],
        "recordWithdrawn": weights,
        "allWithdrawn": [],
    }.items():
        assert (seen[step]["count"], seen[step]["cards"]) == (others + len(shared), cards(*shared)), step


def test_she_sees_what_the_study_would_learn(visit):
    asked = {step: visit["seen"][step]["asked"] for step in ("years", "record", "topicWithdrawn")}
    learn, lose = "The study would learn", "The study would no longer see"
    assert asked == {
        "years": ["Share “Kind of illness”?", learn, "Allergies 3 Jun 2025", "Brain and nerves 2 Oct 2023"],
        "record": ["Share one record of “Exact diagnosis”?", learn, f"{HTML} 1 Dec 2025"],
        "topicWithdrawn": ["Withdraw “Kind of illness”?", lose, "Allergies 3 Jun 2025"],
    }


def test_she_reads_her_history(visit):
    seen = visit["seen"]
    assert seen["allWithdrawn"]["history"] == [
        "You withdrew everything.",
        "You withdrew “Exact diagnosis” of 1 Dec 2025.",
        "You shared “Exact diagnosis” of 1 Dec 2025.",
        "You withdrew “Kind of illness”.",
        "You shared “Rough weight” for every year.",
        "You shared “Kind of illness” for 2025.",
        "You shared “Kind of illness” for 2023 and 2025.",
    ]
    assert seen["opened"]["history"] == ["You have not shared anything yet."]


def test_the_focus_stays_where_she_was_and_each_button_has_a_name_of_its_own(visit):
    seen = visit["seen"]
    focus = [seen[step]["focus"] for step in ("opened", "years", "topicWithdrawn", "allWithdrawn", "closed")]
    button, heading = "Change years: Kind of illness", "topic-visits.illness"
    assert focus == ["owner", button, heading, "withdraw-all", "key-file"]
    buttons = re.findall(r"- '?button (.*)", seen["opened"]["spoken"])
    assert len(set(buttons)) == len(buttons) == 18


def test_html_stays_text(visit):
    assert HTML in visit["seen"]["opened"]["text"]
    assert {step["markup"] for step in visit["seen"].values()} == {0}
    assert visit["errors"] == []


def test_the_page_sends_only_the_keys_of_what_she_chose(portal, html_record, visit):
    key, trapdoor = portal.keys.read_text().strip(), ibeet("trapdoor", "--key", portal.keys).stdout.strip()
    single = ibeet("trapdoor", "--key", portal.keys, "--ciphertext", "-", stdin=html_record).stdout.strip()
    params = decoded(portal.keys.with_name("clinic.params").read_text().strip())
    secrets = {value.encode() for values in RECORDS.values() for value in values}
    secrets |= traces(key, params) | traces(trapdoor, params)

    singles, steps = [], []
    for request in visit["sent"]:
        assert request["url"].startswith(portal.url)
        path, body = request["url"].removeprefix(portal.url), json.loads(request["body"] or "{}")
        if request["method"] == "GET":
            assert path in ("", "portal.css", "portal.js", "icon.svg") and body == {}
        elif path in ("api/grant", "api/revoke"):
            singles.append((path, body))
        elif path == "api/submit":
            steps += wire.Request.parse(decoded(body["request"])).steps
        assert [secret for secret in secrets if secret in json.dumps(request).encode()] == []
    assert singles == [("api/grant", {"valueTrapdoor": single}), ("api/revoke", {"valueTrapdoor": single})]

    granted = []
    with portal.db.connect() as admin:
        for step in steps:
            if isinstance(step, wire.Grant):
                assert step == wire.Grant("p-1042", step.consent)
                granted.append(step.consent)
            elif isinstance(step, wire.AddKeys):
                capsule = one(admin, "SELECT ibeet_get_capsule(%s)::text", [step.capsule_id])
                assert list(step.parts) == list(granted[-1].keys(trapdoor, capsule))
    assert [(list(consent.scopes), list(consent.years)) for consent in granted] == [
        (["visits.illness"], [2023, 2025]),
        (["visits.illness"], [2025]),
        (["visits.weight_band"], []),
    ]
    assert any(isinstance(step, wire.AddKeys) for step in steps)
    assert visit["stored"] == {"cookies": [], "origins": []}


def test_the_page_comes_through_mishaps_on_a_phone(portal, visit):
    folder = portal.keys.parent
    locking = ["--out", folder / "locked.key", "--new-passphrase-file", "-"]
    ibeet("lock", portal.keys, *locking, stdin="correct horse")
    shutil.copy(ROOT / "test" / "fixtures" / "1.0" / "ntru" / "zoe.secret-key", folder / "other-clinic.key")
    script = PORTAL / "build" / "test" / "mishaps.js"
    passed = run("node", script, portal.url, folder, env=portal.db.environment()).stdout
    assert len(passed.splitlines()) == 16


def test_the_command_opens_what_a_browser_encrypts(portal, visit):
    assert ibeet("decrypt", "--key", portal.keys, stdin=visit["encrypted"]).stdout == "70.5\n"


def test_the_server_answers_only_its_own_page(portal, html_record):
    single = ibeet("trapdoor", "--key", portal.keys, "--ciphertext", "-", stdin=html_record)
    body = json.dumps({"valueTrapdoor": single.stdout})
    address, before = urlsplit(portal.url), portal.consents()
    assert portal.request("GET", "/")[0] == portal.request("GET", "/?from=letter")[0] == 200
    assert portal.request("GET", "/", Host=f"other.example:{address.port}")[0] == 403
    for headers in (
        {},
        {"Origin": "null"},
        {"Origin": "http://other.example"},
        {"Origin": f"http://{address.netloc}", "Host": "other.example"},
    ):
        assert portal.request("POST", "/api/grant", body, **headers)[0] == 403
    assert portal.consents() == before

    loopback = int.from_bytes(socket.inet_aton("127.0.0.1"), "little")
    sockets = [
        line.split() for table in Path("/proc/net").glob("tcp*") for line in table.read_text().splitlines()
    ]
    listening = [local for _, local, _, state, *_ in sockets if state == "0A"]
    assert [local for local in listening if local.endswith(f":{address.port:04X}")] == [
        f"{loopback:08X}:{address.port:04X}"
    ]


def test_bad_requests_are_refused_and_not_quoted(portal):
    key = portal.keys.read_text().split()[0]
    assert portal.post("/api/grant", json.dumps({"valueTrapdoor": key})) == (
        400,
        "expected ibeet-value-trapdoor, but got ibeet-secret-key",
    )
    assert portal.post("/api/grant", key) == (400, "the request must be a JSON object")
    for call in ("revoke", "challenge", "submit", "history", "capsules"):
        assert portal.post(f"/api/{call}", "{}")[0] == 400
    assert portal.post("/api/submit", json.dumps({"request": key, "answer": ""}))[0] == 400
    assert portal.post("/api/records", '{"recipient": ["p-1042"]}')[0] == 400
    assert portal.post("/api/records", " " * 1_100_000)[0] == 413
    assert portal.request("GET", "/../run.sh")[0] == portal.request("GET", "/api/count")[0] == 404
