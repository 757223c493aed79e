"""The routes of Grafana's HTTP API that a push needs, with their documented replies and errors."""

import base64
import json

from tests.servers import Mock

ADMIN = ("Bearer admin-token", "Basic " + base64.b64encode("admin:geheim-ä€".encode()).decode())
RULES = "/v1/provisioning/alert-rules"
RULE_KEYS = {"title", "ruleGroup", "folderUID", "noDataState", "execErrState", "for", "condition", "data"}


class MockGrafana(Mock):
    def __init__(self, prefix=""):
        super().__init__(self._answer)
        self.url += prefix
        self._prefix = f"{prefix}/api"
        self.sources, self.secrets, self.folders, self.dashboards, self.rules = {}, {}, {}, {}, {}
        self.removed = ()  # routes that a later version no longer has

    def state(self):
        return json.loads(json.dumps([self.sources, self.secrets, self.folders, self.dashboards, self.rules]))

    def _answer(self, request):
        if request.headers["Authorization"] == "Bearer viewer-token":
            return 403, {"message": "You'll need additional permissions to perform this action."}
        if request.headers["Authorization"] not in ADMIN:
            return 401, {"message": "Invalid API key"}
        route = request.path.removeprefix(self._prefix)
        if route.startswith(self.removed):
            return 404, {"message": "Not found"}
        collection, _, uid = route.rpartition("/")
        stores = {"/datasources/uid": self.sources, "/folders": self.folders, RULES: self.rules}
        creators = {
            "/datasources": self._create_source,
            "/folders": self._create_folder,
            "/dashboards/db": self._save_dashboard,
            RULES: self._create_rule,
        }
        updaters = {"/datasources/uid": self._update_source, RULES: self._save_rule}
        if request.method == "POST" and route in creators:
            return creators[route](json.loads(request.body))
        if uid not in stores.get(collection, {}):
            return 404, "" if collection == RULES else {"message": "Not found"}
        if request.method == "PUT":
            return updaters[collection](json.loads(request.body))
        return 200, stores[collection][uid]

    def _create_source(self, source):
        if any(source["name"] == other["name"] for other in self.sources.values()):
            return 409, {"message": "data source with the same name already exists"}
        return self._update_source(source)

    def _update_source(self, source):
        if self.sources.get(source["uid"], {}).get("readOnly"):
            return 403, {"message": "Cannot update read-only data source"}
        if not {"name", "type", "access"} <= source.keys():
            return 400, {"message": "bad request data"}
        self.secrets |= source.pop("secureJsonData", {})
        self.sources[source["uid"]] = source
        return 200, {"datasource": source, "id": 1, "message": "Datasource added", "name": source["name"]}

    def _create_folder(self, folder):
        if folder["uid"] in self.folders:
            return 409, {"message": "a folder with the same uid already exists"}
        self.folders[folder["uid"]] = folder
        return 200, folder

    def _save_dashboard(self, command):
        uid = command["dashboard"]["uid"]
        if command["folderUid"] not in self.folders:
            return 400, {"message": "folder not found"}
        if uid in self.dashboards and not command.get("overwrite"):
            return 412, {"message": "The dashboard has been changed by someone else", "status": "version-mismatch"}
        self.dashboards[uid] = command["dashboard"]
        return 200, {"uid": uid, "url": f"/d/{uid}", "status": "success", "version": 1}

    def _create_rule(self, rule):
        if rule["uid"] in self.rules:
            return 409, {"message": "a conflicting alert rule is found"}
        status, reply = self._save_rule(rule)
        return (201 if status == 200 else status), reply

    def _save_rule(self, rule):
        if RULE_KEYS - rule.keys() or rule["folderUID"] not in self.folders:
            return 400, {"message": "invalid alert rule"}
        if rule["condition"] not in [query["refId"] for query in rule["data"]]:
            return 400, {"message": "invalid alert rule: condition does not exist"}
        self.rules[rule["uid"]] = {key: value for key, value in rule.items() if value is not None}
        return 200, rule
