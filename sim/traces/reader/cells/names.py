"""What column names mean, in the languages that weather services and loggers write."""

import re

from ohmnode.sim.traces.reader.cells.timestamps import ZONES_H
from ohmnode.sim.traces.reader.cells.units import normalised, parse_unit

PARTS = {
    "year": "year|yr|yy|yyyy|jahr|annee|ano|anno|jaar|vuosi|年",
    "month": "month|mo|mon|mm|m|monat|mois|mes|mese|maand|kk|kuukausi|月",
    "day": "day|dy|dd|d|tag|jour|dia|giorno|dag|pv|paiva|日",
    "day of year": "doy|jday|day of year|dayofyear|julian day",
    "hour": "hour|hr|hh|h|stunde|heure|hora|ora|uur|時",
    "minute": "minute|min|mn|mi|minuto|分",
    "second": "second|sec|ss|sekunde|秒",
}
_TIME = re.compile(
    r"\b(time|date)|(time|stamp|date)\b|^(t|ts|tid|data|dia)$|zeit|datum|fecha|\btemps\b|tiempo|tempo\b"
    r"|tijd|heure|\bhora|horodat|epoch|unix|elapsed|millis|micros|(created|received|updated) at"
    r"|last (changed|updated)|yyyymm|aaaamm|年月|日時|時刻|时间|日期|일시|время"
)

# Times that are not the row's own: when a peak came, or how long a state lasted.
NOT_THE_CLOCK = re.compile(
    r"\b(max|maximum|minimum|peak|hi|high|low|gust|tmx|tmn|sun ?(rise|set|shine)|day ?length)\b"
    r"|\bmin\b.|\bof min$|duration|dauer|duree|sonnen"
)

GLOBAL = re.compile(r"\bghi\b|glob|\bglo\b|horiz|全天|\bswdown\b|shortwave|sfc sw dwn")
LIGHT_OR_POWER = re.compile(
    r"\bghi\b|glob|irrad|radia|strahl|rayonn|solar|insol|日射|일사|light|lux|illum"
    r"|power|harvest|watt|leistung|puissance|potenc|potenz"
)
CONSUMED = re.compile(r"\b(load|drain|draw|usage|demand)|consum|verbrauch|consomm")
GRID = re.compile(r"grid|import|export|feed ?in|purchas|netz|bezug|einspeis")
BATTERY = re.compile(r"batt|\b[uvip]?(bat(?![a-z])|akku|supply|lithium)|batv|\bv(cc|dd)")
SUPPLY = re.compile(r"logger|\b[uv]?(psu?|sys|system|usb|rail|board|mcu|lipo|3v3)v?\b")  # of a voltage
HARVEST = re.compile(
    r"\b[pe]?pv|solar|photovolt|panel|yield|harvest|produc|generat|inverter|ertrag|erzeug|irrad|radia"
)
PEAK = re.compile(r"\b(hi|highest|peak|max|maximum|rated|rating|nominal|installed|capacity|limit)\b")
POWER = re.compile(r"power|leistung|p|p?[ad]c|out(put)?|active|avg|mean|[kmu]?w")  # words that name no source
SIGNAL = re.compile(r"rssi|rsrp|signal")
SHUNT = re.compile(r"shunt|sense\b|burden|\bdrop")  # a voltage that only measures the current
TILTED = re.compile(
    r"tilt|\bpoa|\bgti\b|inclin|plane of|in plane|geneigt|track|\bdni\b|normal|vertical"
    r"|\b[1-9]\d?([nsew]|( deg)? ?(north|south|east|west))\b"
)
NOT_THE_LIGHT = re.compile(
    r"\b(dni|dhi|dif|bhi|bni|etrn?|toa|ir|uv[abi]?|par|net|std|stdev|min|max|flag|qc|source|uncert)\b"
    r"|clear ?sky|clrsky|extraterr|reflect|upwell|long ?wave|infrared|pyrgeo|albedo|accum|cumul"
    r"|\bsw ?out|\blw ?(in|out|up|down)|ultra ?violet"
    r"|zenith|azimuth|dif+us|direct|beam|quality|factor|品質|均質|現象"
)
DIRECT = re.compile(r"^(dni|gb n|bni|direct normal( irradiance)?|allsky sfc sw dni)\b")
DIFFUSE = re.compile(r"^(dhi|dif|gd h|diffuse( horiz[a-z]*| radiation)|allsky sfc sw diff)\b")
_OUTDOOR = "out|outdoors?|outside|au(ss|ß)en|exterieure?|exterior|externa|esterna|buiten|ute"
AIR = re.compile(
    r"\b(air ?temp[a-z]*|temp[a-z]* (air|do ar|du air|2 ?m)|t2m|tair|airtc|t ?amb|dry ?bulb|drybulb|tdry"
    rf"|(ambient|luft|{_OUTDOOR}) ?temp[a-z]*|temp[a-z]*? ?(ambient|{_OUTDOOR})[cfk]?)\b|気温|기온"
)
INDOOR = re.compile(r"indoor|inside|\broom|innen|interi|interna\b|binnen")
TEMPERATURE = re.compile(
    r"temp(erat(ur[ae]?|uur))?( (avg|mean|ins))?( ?(deg ?)?[cfk]| celsius| fahrenheit| kelvin)?"
)
NOT_THE_AIR = re.compile(
    r"\b(max|min|dew|wet|source|uncert|flag|std|feel|apparent|gefuhlt)|最高|最低|露点|品質|均質|최고|최저"
)
SERIES = re.compile(
    r"(entity|stations?|sensor|device|node|mote|gateway|site)( ?(id|name|abbr|number))?|stn|num poste"
    r"|dev ?eui|field|metric|지점"
)
COUNTER = re.compile(
    r"|(entry |row |feed )?id|index|idx|n|no|nr|row|record( rn)?|sample|seq|table|unnamed \d+"
)


def words(name: str) -> str:
    """A name in lower case, with single spaces for all its punctuation."""
    return " ".join(re.findall(r"[^\W_]+", normalised(name)))


def bare(name: str) -> str:
    """The same without what stands in brackets."""
    return words(re.sub(r"[(\[][^)\]]*[)\]]", " ", normalised(name)))


def part_of_date(name: str) -> str | None:
    spelled = re.sub(r" (utc|gmt|local|[a-z]{1,2}st)$", "", bare(name))
    return next((part for part, spellings in PARTS.items() if re.fullmatch(spellings, spelled)), None)


def is_time_name(name: str) -> bool:
    spelled = bare(name)
    unit = parse_unit(spelled)
    if _TIME.search(spelled) or re.fullmatch(r"t (s|ms|us|min|h)", spelled):
        return not re.search(r"zone|offset", spelled)
    if len(spelled) <= 2 and spelled.isascii():
        return False
    return spelled in ZONES_H or part_of_date(name) is not None or (unit is not None and unit.kind == "s")
