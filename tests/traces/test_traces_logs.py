"""Text logs and JSON Lines, in the shapes that their programs document."""

import io
from datetime import datetime, timedelta

import pytest

import queuealg as qa

# Over three days and the end of a month, with a single-digit day.
START = datetime(2024, 3, 31, 9, 0, 5, 120_000)
MOMENTS = [START + timedelta(hours=hours) for hours in (0, 0.5, 24.25, 25.5, 48.75)]
HOURLY = [2, *[0] * 23, 1, 1, *[0] * 22, 1]
MESSAGES = ["job accepted", "retry at 2019-01-01 00:00:00, or 12:30", 'said "no; 3|4', "PM: 17", "GET /a 200"]

SHAPES = {
    "RFC 3164": "<34>{t:%b} {t.day:2} {t:%H:%M:%S} mymachine su: {m}",
    "RFC 5424": "<165>1 {t:%Y-%m-%dT%H:%M:%S}.003Z mymachine.example.com evntslog - ID47 - {m}",
    "syslog file": "{t:%b} {t.day:2} {t:%H:%M:%S} host1 app[10]: {m}",
    "journalctl short-iso": "{t:%Y-%m-%dT%H:%M:%S}+0100 host1 systemd[1]: {m}",
    "journalctl short-full": "{t:%a %Y-%m-%d %H:%M:%S} CEST host1 systemd[1]: {m}",
    "journalctl short-unix": "{unix}.120000 host1 systemd[1]: job {n} accepted",
    "Apache combined": '192.0.2.{n} - frank [{t:%d/%b/%Y:%H:%M:%S} -0700] "GET / HTTP/1.0" 200 2326 "-" "{m}"',
    "Apache error": "[{t:%a %b %d %H:%M:%S.%f %Y}] [core:error] [pid 35708:tid 4328636416] {m}",
    "nginx error": "{t:%Y/%m/%d %H:%M:%S} [error] 31#31: *{n} {m}, client: 192.0.2.1, server: localhost",
    "IIS": "#Date: 2024-03-31 08:00:00\n#Fields: date time c-ip s-port cs-method sc-status\n"
    "{t:%Y-%m-%d %H:%M:%S} 192.0.2.{n} 80 GET 200",
    "Python logging": "{t:%Y-%m-%d %H:%M:%S},120 - root - INFO - {m}",
    "Python traceback": "{t:%Y-%m-%d %H:%M:%S},120 ERROR {m}\nTraceback (most recent call last):\n"
    '  File "a.py", line 1, in <module>\n    parse("2020-01-01 00:00:00")\nbad.Refusal: 2020-01-01 00:00:00',
    "level first": "ERROR {t:%Y-%m-%d %H:%M:%S} {m}\nValueError: 2020-01-01 00:00:00",
    "log4j": "{t:%H:%M:%S}.120 {t:%Y-%m-%d} [main] INFO  com.example.App - {m}",
    "log4j stack trace": "{t:%d %b %Y %H:%M:%S},120 [main] ERROR App - {m}\njava.io.IOException: closed\n"
    "\tat App.main(App.java:7)\nCaused by: java.lang.Error\n\t... 3 more",
    "Spark": "{t:%y/%m/%d %H:%M:%S} INFO Executor: {m}",
    "PostgreSQL": "{t:%Y-%m-%d %H:%M:%S}.120 UTC [{n}] LOG:  statement: {m}\n\tFROM calls",
    "MySQL 5": "{t:%y%m%d} {t.hour:2}:{t:%M:%S} [Note] {m}",
    "klog": "I{t:%m%d %H:%M:%S.%f}       1 main.go:{n}] {m}",
    "logfmt": 'level=info ts={t:%Y-%m-%dT%H:%M:%S}.12Z caller=main.go:{n} msg="{m}"',
    "HAProxy": "{t:%b} {t.day:2} {t:%H:%M:%S} localhost haproxy[14389]: 192.0.2.1:33317 "
    '[{t:%d/%b/%Y:%H:%M:%S}.655] http-in static/srv1 10/0/30/69/109 200 2750 - - ---- 1/1/1/1/0 0/0 "{m}"',
    "AWS load balancer": "http {t:%Y-%m-%dT%H:%M:%S.%f}Z app/lb/50dc 192.0.2.1:2817 10.0.0.1:80 0.000 0.001 200 "
    '"GET http://example.com:80/ HTTP/1.1" "{m}" 0 2024-03-31T08:00:00.364000Z "forward"',
    "Redis": "{n}:M {t:%d %b %Y %H:%M:%S}.120 * {m}",
    "logcat": "--------- beginning of main\n{t:%m-%d %H:%M:%S}.120  1702  {n} D PowerManager: {m}",
    "HDFS": "{t:%y%m%d %H%M%S} {n} INFO dfs.DataNode$PacketResponder: {m}",
    "Squid": "{unix}.779    {n} 192.0.2.1 TCP_MISS/200 411 GET http://example.com/ - DIRECT/192.0.2.9 text/html",
    "bars": "{t:%Y-%m-%d %H:%M:%S}.120 | INFO     | app:run:{n} - job accepted\n  a second line",
    "day before month": "{t:%d %b %H:%M:%S} {m}",
    "Docker": '{{"log":"2019-01-01 00:00:00 ready\\n","stream":"stdout","time":"{t:%Y-%m-%dT%H:%M:%S.%f}123Z"}}',
    "MongoDB": '{{"t":{{"$date":"{t:%Y-%m-%dT%H:%M:%S}.120+00:00"}},"s":"I","id":{n},"attr":{{"tags":[1]}}}}',
    "pino": '{{"level":30,"time":{unix}120,"pid":{n},"msg":"job accepted"}}',
}
OPTIONS = {"Spark": {"year": 2024}}


def written(shape):
    unix = [int((t - datetime(1970, 1, 1)).total_seconds()) for t in MOMENTS]
    rows = zip(MOMENTS, MESSAGES, unix, [7, 120, 7, 33, 8], strict=True)
    return "".join(shape.format(t=t, m=m, unix=u, n=n) + "\n" for t, m, u, n in rows)


def read(text, slot="1s", **options):
    return qa.read_trace(io.StringIO(text), slot, **options).tolist()


@pytest.mark.parametrize("name", SHAPES)
def test_a_log_has_one_event_for_each_entry(name):
    assert read(written(SHAPES[name]), "1h", **OPTIONS.get(name, {})) == HOURLY


@pytest.mark.parametrize("name", ["syslog file", "Apache combined", "Python traceback", "Docker"])
def test_a_log_longer_than_a_block_loses_no_line(name):
    assert read(written(SHAPES[name]) * 1200, "1h") == [1200 * each for each in HOURLY]


ACCESS = """\
192.0.2.1 - - [14/Mar/2024:10:00:00 +0000] "GET /a HTTP/1.1" 200 10 "-" "agent one"
192.0.2.2 - - [14/Mar/2024:10:00:00 +0000] "GET /b HTTP/1.1" 200 12 "-" "agent cut sho
192.0.2.3 - - [14/Mar/2024:10:00:02 +0000] "GET /c HTTP/1.1" 200 11 "-" "agent three"
"""
APPLICATION = """\
2024-03-14 10:00:00,120 INFO job accepted
2024-03-14 10:00:00,870 WARN slow reply, trying again
2024-03-14 10:00:02,300 INFO job accepted from the second desk
"""
REQUESTS = '{"t_ms": 0, "tokens": 512}\n{"t_ms": 400, "tokens": 90}\n{"t_ms": 2100, "tokens": 300}\n'

READABLE = {
    "line cut short": ACCESS,
    "list of proxies": ACCESS.replace("192.0.2.2", "192.0.2.2, 192.0.2.9"),
    "free text": APPLICATION,
    "title": "Gateway log, exported on 2024-03-20 08:00:00\n\n" + APPLICATION,
    "colours": APPLICATION.replace("2024", "\x1b[1;32m2024").replace(" INFO", "\x1b[0m INFO"),
    "no-break spaces": APPLICATION.replace(" ", "\xa0"),
    "no last line end": APPLICATION.rstrip(),
    "time alone": APPLICATION.replace(" WARN slow reply, trying again", ""),
    "no dates": APPLICATION.replace("2024-03-14 ", ""),
    "change of form": APPLICATION.replace("2024-03-14 10:00:02,3", "2024/03/14 10:00:02.3"),
    "level first": "Info: 2024-03-14 10:00:00 a\nError: 2024-03-14 10:00:00 b\nInfo: 2024-03-14 10:00:02 c",
    "kernel": "[    0.500000] ready\n[    0.700000] clock set to 09:00:00\n[    2.500000] done",
    "offsets in hours": "".join(
        f"2024-03-14 {each} [7] LOG: a\n" for each in ["10:00:00 +01", "11:00:00 +02", "08:00:02 -01"]
    ),
    "table with times in a message": "".join(f"{each},seen at 2024-03-14 09:00:00 today\n" for each in (0.5, 0.7, 2.5)),
    "JSON": REQUESTS,
    "JSON cut short": REQUESTS.replace('ns": 90}', ""),
    "JSON with counts": '{"count": 2, "time": 0.5}\n\n{"time": 2.5, "count": 1}',
    "JSON in nanoseconds": "".join(f'{{"ts": {1700000000000000001 + k}}}\n' for k in (0, 10**9 - 1, 2 * 10**9)),
}


@pytest.mark.parametrize("name", READABLE)
def test_what_stands_around_the_time_does_not_matter(name):
    assert read(READABLE[name]) == [2, 0, 1]


def test_numbers_before_a_date_are_no_part_of_it():
    assert read("".join(f"web1 {n} Nov 11 09:22:00 ok\n" for n in range(1, 251))) == [250]
    assert read("2031 Aug 09 06:04:00 job a\n1999 Aug 09 06:04:02 job b c\n") == [1, 0, 1]


def test_milliseconds_after_a_comma_are_not_a_column():
    assert read("2024-03-14 10:00:00,900 INFO a\n2024-03-14 10:00:01,100 INFO b\n") == [2]


def test_a_later_time_or_a_count_is_named_by_its_position():
    assert read(written(SHAPES["AWS load balancer"]).replace('"no', "no"), "1h", column=2) == HOURLY
    with pytest.raises(qa.ModelError, match="columns 2, 4 could each"):
        read("2024-03-14 09:00:00 2024-03-14 09:05:00 call from the desk")
    assert read(ACCESS, counts=8) == [22, 0, 11]


TABLE = "time,count\n2024-03-14 10:00:00,2\n{}\n2024-03-14 10:00:02,1\n"
UNREADABLE = [
    (APPLICATION + "2024-03-14 10:00:0\nbanner\n", "line 4: '2024-03-14 10:00:0'", 2),
    (APPLICATION + "2024-03-14 10:61:00,000 INFO a\n", "line 4: '2024-03-14 10:61:00,000'", 1),
    (APPLICATION + "cut off 2024-03-14 10:00:07,000 INFO a\n", "line 4: 'cut off", 1),
    (APPLICATION + "  2024-03-14 10:00:07,000 INFO a\n", "line 4: '2024", 1),
    ("4 09:59:59,000 INFO a\n" + APPLICATION, "line 1: '4 09:59", 1),
    ("cut 2024-03-14 09:59:59,000 INFO a\n" + APPLICATION, "line 1: 'cut", 1),
    (ACCESS + "192.0.2.3 - - [14/Mar/2024:10:0\n", "line 4: '192.0.2.3", 1),
    (REQUESTS + '{"t_ms": 30\n{"tokens": 1}\n[1]\n', "line 4: '{\"t_ms\": 30'", 3),
    (REQUESTS + '{"t_ms": 1}{"t_ms": 2}\n', "line 4", 1),
    (TABLE.format("2024-03-14 10:00:01,n/a\n2024-02-30 10:00:01,1\n2024-03-14 10:00:01,1,200"), "line [35]", 3),
    (TABLE.format("time,count"), "line 3: 'time'", 1),
    ("date,time\n14/03/2024,10:00:00\n14/03/2024,\n14/03/2024,10:00:00\n14/03/2024,10:00:02\n", "line 3", 1),
]


@pytest.mark.parametrize(("text", "first", "count"), UNREADABLE, ids=range(len(UNREADABLE)))
def test_an_unreadable_row_raises_or_is_skipped_with_a_warning(text, first, count):
    with pytest.raises(qa.ModelError, match=f"{first}.*give skip_unreadable=True"):
        read(text)
    with pytest.warns(qa.SkippedRowsWarning, match=f"^{count} unreadable .* the first is {first}") as caught:
        assert read(text, skip_unreadable=True) == [2, 0, 1]
    assert [each.filename for each in caught] == [__file__]


def test_rows_of_an_array_can_be_skipped():
    with pytest.warns(qa.SkippedRowsWarning, match="2 unreadable rows were skipped; the first is row 2: 'None'"):
        assert qa.read_trace([0, None, 2.5, float("nan")], 1, skip_unreadable=True).tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("13/01/2024 10:00\n01/14/2024 10:00\n", "with the day first"),
        ("time\n2024-02-30 10:00\n", "no row can be read"),
        ("09:00:00 job a\n09:30:00 job b\n== 15 Mar 2024 ==\n09:10:00 job c\n", "may give the date"),
        ("09:00:00 job a\n09:30:00 job b\n#Date: 2024-03-15\n09:10:00 job c\n", "may give the date"),
    ],
)
def test_skipping_does_not_settle_a_doubt(text, message):
    with pytest.raises(qa.ModelError, match=message):
        read(text, "1h", skip_unreadable=True)
