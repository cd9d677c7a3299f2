import http.client
import json
import urllib.parse


class Client:
    """Asks the server as its page does."""

    def __init__(self, address):
        parts = urllib.parse.urlsplit(address)
        self.port, self.token = parts.port, parts.query.removeprefix("token=")

    def send(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        usual = {"Authorization": f"Bearer {self.token}"}
        connection.request(method, path, body, {k: v for k, v in (usual | headers).items() if v})
        response = connection.getresponse()
        response.text = response.read().decode()
        connection.close()
        return response

    def post(self, path, **body):
        return json.loads(self.send("POST", path, json.dumps(body)).text)

    def finish(self, path, **body):
        news = self.post(path, **body)
        job = news.get("job")
        while "error" not in news and not news.get("done"):
            news = self.post("/news", job=job, step=news.get("step", -1))
        return news
