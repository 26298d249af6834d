"""Simulated people work the demo's plant through REST, until every kind of record has been stored."""

import hashlib
import os
import re
import ssl
import time
from datetime import UTC, datetime, timedelta

import httpx

from tests.support.running.command import crosshead
from tests.support.running.product import Product
from tests.support.servers.certificates import write_certificate
from tests.support.waiting import wait_until

STATIONS = ("ridge", "prairie", "mine")
U1 = "stations/ridge/units/U1"
PEOPLE = [
    {"name": "Simulated Admin", "role": "admin", "stations": None, "password": "simulated password one"},
    {"name": "Simulated Opérateur", "role": "operator", "stations": ["ridge"], "password": "simulated pässword two"},
]
# The longest that a station file allows, so that no later year finds the records past their retention.
_RETENTION = "\n[history]\n" + "".join(
    f'keep_{what} = "36500 d"\n' for what in ("samples", "minutes", "ten_minutes", "alarms")
)
_EVALUATIONS = "stations/prairie/units/C1/evaluations"
_EXPORT = (
    "time,Ps,Pd,Ts,Td,Flow,Speed\n2026-01-01 00:00,45.4,61.5,15,41,88,7780\n2026-01-01 01:00,Bad,61,15,41,88,7780\n"
)


def demo_for_a_shift(folder):
    chosen = [word for station in STATIONS for word in ("--station", station)]
    env = os.environ | {"CROSSHEAD_DEMO_HISTORY_HOURS": "1"}
    return Product(folder, "demo", *chosen, env=env)


def client(product, token):
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.Client(base_url=f"{product.url}/api/v1", headers=headers, timeout=120, trust_env=False)


class Shift:
    """`work` returns what is needed to read its records back, and leaves the station files in force in `files`."""

    def __init__(self, demo):
        self._demo = demo
        token = crosshead(
            "token", "create", "--name", "simulated admin", "--role", "admin", "--data", demo.data
        ).out.strip()
        self._api = client(demo, token)
        self._tokens = {"simulated admin": token}
        self.files = {}

    def work(self):
        with self._api:
            wait_until(lambda: len(list(self._demo.data.glob("simulator/*.history"))) == len(STATIONS), "the past")
            self._people()
            self._station_files()
            self._certificate()
            self._centrifugal()
            self._selector()
            self._analyzer()
            self._alarms()
            self._holds()
            return {
                "stations": STATIONS,
                "people": PEOPLE,
                "tokens": self._tokens,
                "evaluation": self._get(_EVALUATIONS)[0]["id"],
                "audit actions": sorted({entry["action"] for entry in self._get("audit?limit=500")["entries"]}),
                **self._passing(),
            }

    def _passing(self):
        """What is over within a day."""
        lock = self._get(U1)["lock"]
        alarms = [each for each in self._get("alarms")["alarms"] if each["key"].endswith("suction_pressure.low")]
        kept = ("subject", "key", "advice", "state", "occurrence", "raised_at", "handled", "shelved_until")
        return {
            "lock": {key: lock[key] for key in ("id", "run", "step", "by", "at", "reason", "expires_at")},
            "silent alarms": [{key: each[key] for key in kept} for each in alarms],
            "sequence": self._get("stations/prairie/facility")["sequence"],
        }

    def _send(self, method, path, why, **body):
        return self._checked(self._api.request(method, path, json={"reason": f"Simulated: {why}", **body}))

    def _upload(self, path, name, content):
        return self._checked(self._api.post(path, files={"file": (name, content)}))

    def _get(self, path):
        return self._checked(self._api.get(path))

    def _checked(self, response):
        assert response.is_success, f"{response.request.method} {response.url.path}: {response.text}"
        return response.json() if response.content else None

    def _people(self):
        for person in [*PEOPLE, {"name": "Simulated Leaver", "role": "viewer", "password": "simulated password old"}]:
            self._send("POST", "people", "joins", **person)
        self._send("PUT", "people/Simulated Leaver/role", "promoted", role="analyst", stations=None)
        self._send("PUT", "people/Simulated Leaver/password", "forgotten", password="simulated password new")
        self._send("DELETE", "people/Simulated Leaver", "leaves")
        for name, more in {
            "simulated scada": {"stations": ["ridge"]},
            "simulated revoked": {},
            "simulated expired": {"expires_in_days": 1e-5},
        }.items():
            self._tokens[name] = self._send("POST", "tokens", "a program", name=name, role="viewer", **more)["token"]
        self._send("DELETE", "tokens/simulated revoked", "no longer used")

    def _station_files(self):
        for station in STATIONS:
            text = self._api.get(f"stations/{station}/file").text + _RETENTION
            self.files[station] = re.sub(r'"s=C1\.(Ps|Pd|Ts|Td|Flow|Speed)"', r'\g<0>, column = "\1"', text)
            file = f"stations/{station}/file"
            self._upload(f"{file}/uploads", f"{station}.toml", self.files[station])
            self._send("POST", f"{file}/uploads/1/apply", "keep the history")
        self._send("POST", "stations/mine/file/versions/1/restore", "back to the first")
        self._send("POST", "stations/mine/file/versions/2/restore", "and forward again")
        self._upload("stations/ridge/file/uploads", "draft.toml", self.files["ridge"] + "# A simulated draft\n")
        time.sleep(3)  # every process takes up a version within a second
        wait_until(lambda: self._get(U1)["watchdog"]["state"] == "live", "U1's table")

    def _certificate(self):
        """A PLC's, of which only the public part is ever in the data folder."""
        der = ssl.PEM_cert_to_DER_cert(write_certificate(self._demo.folder, "Simulated PLC")[0].read_text())
        fingerprint = hashlib.sha256(der).hexdigest()
        rejected = self._demo.data / "pki" / "rejected"
        rejected.mkdir(parents=True, exist_ok=True)
        (rejected / f"{fingerprint}.der").write_bytes(der)
        self._send("PUT", f"certificates/plcs/{fingerprint}", "compared at the PLC", trusted=True)

    def _centrifugal(self):
        self._upload(_EVALUATIONS, "simulated-export.csv", _EXPORT)
        wait_until(lambda: '"done"' in self._api.get(_EVALUATIONS).text, "the evaluation")
        facility, tomorrow = "stations/prairie/facility", (datetime.now(UTC) + timedelta(days=1)).isoformat()
        self._send("PUT", f"{facility}/mode", "hold the ratio", mode="pressure_ratio", setpoint_si=1.34)
        self._send("PUT", f"{facility}/units/C3", "stays at rest", run=False)
        # The same setting, so that what is asked does not depend on the day on which it is read.
        self._send(
            "POST", f"{facility}/sequence", "hold the ratio", mode="pressure_ratio", setpoint_si=1.34, at=tomorrow
        )

    def _selector(self):
        selector = "stations/mine/selector"
        periods = [{"start": "05:30", "pressure_pa": 590e3}, {"start": "14:15", "pressure_pa": 505e3}]
        self._send("PUT", f"{selector}/machines/S3", "oil change", available=False)
        self._send("PUT", f"{selector}/houses/north/fixed-list", "even wear", order=["N2", "N1", "N3"])
        self._send("PUT", f"{selector}/schedules/shaft1", "new shift times", periods=periods)
        header, *rows = self._api.get(f"{selector}/simulated-history.csv").content.splitlines(keepends=True)
        history = b"".join([header, *rows[::6]])  # a fit is stored with its points
        fit = self._upload(f"{selector}/fits", "simulated-history.csv", history)
        self._send("POST", f"{selector}/fits/{fit['id']}/adopt", "fits the history")

    def _analyzer(self):
        self._checked(self._api.post("demo/ridge/units/U1/survey"))
        self._send("POST", f"{U1}/runs/2/discard", "a loose transducer")
        self._send("POST", f"{U1}/tunings", "after the survey")
        self._send("POST", f"{U1}/tunings/1/approve", "checked against the report")
        self._checked(self._api.put("demo/ridge/controls/steady_pressures", json={"value": True}))
        run = self._lock("a run by hand")
        wait_until(lambda: self._get(f"{U1}/runs/{run}")["recording"]["scans"] >= 6, "the run's scans")
        self._send("DELETE", f"{U1}/lock", "the run is taken")
        wait_until(lambda: self._get(f"{U1}/runs/{run}")["ended_at"], "the run's end")
        measured = [{"power_w": 1.35e6, "mass_flow_kg_s": 19.3}]
        self._send("PUT", f"{U1}/runs/{run}/results", "from the report", measurements=measured)
        self._send("PUT", "stations/ridge/units/U3/model", "as built", model="standard")

    def _alarms(self):
        alarms = "stations/ridge/alarms"
        for unit in ("U1", "U2"):
            limit = {"subject": f"units/{unit}", "value": "suction_pressure", "level": "low", "limit": 5e6}
            self._send("PUT", f"{alarms}/limits", "alarm review", **limit, on_delay_s=0, advice="Call gas control")
        self._send("PUT", f"{alarms}/overrides", "a slow link", key="link_lost", priority="medium", on_delay_s=7)

        def raised():
            found = [each for each in self._get("alarms")["alarms"] if each["key"].endswith("suction_pressure.low")]
            return len(found) == 2 and sorted(found, key=lambda each: each["subject"])

        first, second = wait_until(raised, "the alarms")
        self._send("POST", "alarms/acknowledge", "gas control knows", occurrences=[first["occurrence"]])
        self._send("POST", f"{alarms}/shelve", "a nuisance", subject="units/U2", key=second["key"], duration_s=43_200)
        out = {"subject": "units/U1", "key": first["key"]}
        self._send("POST", f"{alarms}/remove-from-service", "transmitter away", **out)

    def _holds(self):
        dispatch = "stations/ridge/dispatch"
        self._send("PUT", f"{dispatch}/flow", "the nomination", mass_flow_kg_s=37.5)
        self._send("PUT", f"{dispatch}/units/U3", "overhaul", available=False)
        self._send("PUT", f"{dispatch}/mode", "advice only", mode="advice")
        for step in (13, 14):
            self._send("PUT", f"{U1}/steps/{step}", "a pocket valve leaks, 5 € «part»", enabled=False)
        self._lock("a lock that still holds")
        time.sleep(3)  # history is stored every 2 s

    def _lock(self, why):
        self._send("POST", f"{U1}/lock", why, duration_s=8 * 3600)
        return self._get(U1)["lock"]["run"]
