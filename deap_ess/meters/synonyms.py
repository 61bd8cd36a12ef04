"""The table of synonyms: what columns are called in English, German, French, Dutch, Spanish, Italian,
Portuguese and Chinese, with the commonest words of the Nordic languages, Polish and Czech.

Each entry is a list of patterns, separated by white space, that is searched in a name made `plain`.
In a pattern, `_` stands for a space, `<` for the start of a word and `>` for its end. Letters match where a
word begins, or after a prefix as in "gridimport". After `~` they match inside a compound, as in German.
"""

import re
import unicodedata
from functools import lru_cache

_START = (
    "<(?:grid|net|total|pv|solar|home|house|site|base|sub|active|energy|power|elec(?:tricity)?|meter|avg|k?wh?"
    "|auto|re|start|end|local|read|date)?"
)


class Synonyms:
    def __init__(self, patterns: str) -> None:
        words = (_START + p if re.match(r"\(?[a-z]", p) else p.removeprefix("~") for p in patterns.split())
        joined = "|".join(words).replace("_", " ")
        self.pattern = re.compile(re.sub(r"(?<!\(\?)<|>", r"\\b", joined), re.ASCII)

    def found_in(self, name: str) -> bool:
        return self.pattern.search(plain(name)) is not None


BATTERY = Synonyms("""~batter <batt?> discharg bater ~accu> ~akku ~speicher powerwall (?<!cold_)storage <ess>
    <bess> ~entlad ~ontla decharg descarg scaric 电池 储能 充电(?!桩) 放电""")
STATE_OF_CHARGE = Synonyms("<so_?c> state_of_charge ~ladezustand")
_DISCHARGE = Synonyms("""discharg ~entlad ~ontla decharg descarg scaric (from|aus|von|uit)_(batt|speicher)
    <out> 放电""")
CHARGE = Synonyms("""charg ~ladung ~laden <carga> caric stored_in (to|in|zur|naar)_(batt|speicher) <in$
    <in_k?wh?$ 充电""")
GAS = Synonyms("<gas> ~gasver erdgas aardgas <gaz> <gass?> ~kaasu <plyn <therms?> 燃气 天然气")
NOT_ELECTRIC = Synonyms("<water>(?!_heat) ~wasser <eau> <agua> ~thermal <heat>(?!_pump) ~warme(?!_?p) <m_3>")
ELECTRIC = Synonyms("ele[ck]tri elettri eletri ~strom ~stroom <el> ~sahko <prad")
PRICE = Synonyms("""~price ~preis <prix ~pris> ~hinta <cena> ~prijs precio prezzo preco cost[eio]?s?> ~kost
    <cout custo(?!m) importe> importo> ~betrag ~bedrag montant revenue income saving <credit ~erlos ~vergut
    <eur> <usd> <gbp> <chf> <rmb> pence [€$£¥] <(p|c|ct|cents?|rp)_/_kwh per_kwh
    (import|export|feed_in)_(rate|tariff)$ 价 (?<!消)费 (?<!单)元""")
_NOT_ENERGY = Synonyms(r"""~reactiv reattiv reativ reactief ~blind induct indutt induti capaciti apparent
    aparente ~scheinl <k?varh?> <k?vah?> <react> <aprt> <fund> ^r[ie]$ 无功 视在 因数 factor(?!y) ~faktor
    <cos> <pf> <[34]_(8|29)_\d> <volt ~spannung <tension tensao <v> <amp(ere|s)?> current(?!.*(power|w>)) <hz>
    ~freq 电压 电流 频率 temp> ~temperat (ir)?radia(?!tor) ~strahlung albedo wind_?(speed|gesch) humid 温度
    辐照 /_m_2 (wh?|<k?g)_/_k?wh?p?> (/|per|pro)_kwp specific spezif % percent ~prozent <ratio> ~quote>
    ~autark <so_?c> <co_2> carbon 率(?<!功率) benchmark comparison neighbo ~vergleich genset diesel <max
    (?<!\d_)<min> minim (?<!off_)(?<!on_)(?<!mid_)peak_(demand|power|load) ~spitzenl 最大 最小 forecast
    ~prognos previs predict expected budget previous ~vorjahr 预测 theoret 理论 <loss curtail <limit ~begrenz
    ~abregel nominal <rated installed capacity contract self_?(con|use|suff) ~eigenver ~eigenbed ~selbstver
    direct(?!ion|or) ~direkt auto_?cons ~zelf eigen_verb 自用 自发
    <(pv|solar)_(to>|used|consum|verbr)(?!.*grid) (from|aus|von|consumed)_(pv|solar)>
    ^to_(home|house|load|building) produ\w+_consom export(ed|iert)?_(on|at|by|am|date|time|des|vom|file)>
    (data|csv|daten)_?export""")
# These stand in for a quantity only if no other column gives it.
SECOND_BEST = Synonyms(r"<dc> <pdc> <ppv> mppt <string pv_(\d_)?input 直流 estimat estimad geschat stimat")
STATUS = Synonyms("""~status <state>(?!_k?wh?$).+ quality ~qualit <flag> (valid|estima[td])(?!.*<[km]?wh?>)
    <estado> <etat> <stato> metodo <notes?> comment remark ~bemerk ~ersatzwert 状态 备注""")
IDENTITY = Synonyms("""<id> <no> <nr> number ~nummer numero serial <sn> <ean> <cups> <prm> <pod> <cpe> <nmi>
    mpan mprn ~zahlpunkt account identif ^(index|row|unnamed.*)$ 户号 编号 表号 序号 tunnus
    ^(meter|zahler|compteur|contador|contatore|user|site|customer|channel|kanal)$""")
METER_NUMBER = Synonyms("""<meter(_(id|no|nr|number))?$ serial <ean> <cups> <prm> <pod> <cpe> <nmi> mpan mprn
    esiid ~zahlpunkt ~zahler(_?n\\w+)?$ compteur$ contador$ 表号""")
MULTIPLIER = Synonyms("multiplier ~wandlerfaktor <ct_ratio 倍率")

_GRID, _RESEAU = r"_(the_|het_|dem_)?(grid|net|netz)>", r"_(le_|la_)?(reseau|red|rete|rede)>"
_EXPORT = Synonyms(rf"""~export feed_?in fed_(in|to) <(to|ins|zum|naar|aan){_GRID}
    <(au|vers|a|alla|in|na){_RESEAU} grid_(feed|out|sell) <return <ret> <sold> <sell>.*<k?wh?> surplus excess
    reverse backfeed outflow <aminus> <2_(8|29|9|7|5)_\d> ~einspeis ~eingespeist ~ue?berschuss
    ~rue?ck(lief|speis) ~verkauf ~inject inyec injec injet ~terug ~invoed ~verkocht <vente> vendu <venta>
    <venda> vendid vertid exced immess immission cedut esport oddan ~inmatning ~myynti dodavka saliente
    ^as_kwh negative_active 上网 上網 反向 馈 售电 卖电""")
_IMPORT = Synonyms(rf"""~import(?!e>|o>|an) <(from|vom|aus|van|uit){_GRID} <(du|depuis|de|dalla|da){_RESEAU}
    grid_(suppl|consum|in>|use|usage|draw|buy|to_) <pac_to_user purchas bought <buy>.*<k?wh?> offtake withdraw
    forward inflow <aplus> <1_(8|29|9|7|5)_\d> ~bezug ~bezogen ~netzverbrauch ~entnahme ~zukauf soutir achat
    achete ~afname ~afgenomen ~inkoop prelev preliev acquist <compra entrante ^ae_kwh positive_active 下网
    正向 购电 买电 网供 取电 pobor pobran <uttag <odber""")
PANELS = Synonyms("""<pv <ppv> <[ep]pv> <fv> ~solar solair solare photovolt fotovolt ~yield ~inverter
    <ac_(system_)?(output|power) <pac> <e_grid> ~(?<!v)ertrag ~wechselrichter onduleur <zon> zonne ~omvormer
    inversor 光伏 太阳能 太陽能 逆变器""")
# Who delivers and who receives depends on who wrote the file, so the data has the last word on these.
_OUT = Synonyms(r"""received <(rec|rev|exp|out)_k?wh?$ ^k?wh?_(rec|rev|exp|out)$ <lieferung ~abgabe recebid
    ^b_\d(_k?wh?)?$""")
_IN = Synonyms(r"""delivered <(del|fwd|imp)_k?wh?$ ^k?wh?_(del|fwd|imp|in)$ ^((energy|power)_)?in_k?wh?$
    <levering ~geleverd fornecid ^ai$ ^e_\d(_k?wh?)?$""")
_PV = Synonyms("""~generat <gen(_[km]?wh?)?$ produc ~produk produz produt produit prodott <prod> ~erzeug
    ~tuotanto vyroba ~opwek ~opgewekt ~opbrengst generac generad generaz gerac gerad 发电 發電""")
_LOAD = Synonyms("""load ~consum <conso?> ~consomm usage <used?> demand <home> house
    <(casa|maison|hogar|woning)> ~haushalt ~verbrauch <last> ~lastgang ~lastprofil ~bedarf ~verbruik
    ~belasting <carga> carico carichi de_charge fabbisogno ~for(bruk|brug) ~kulutus zuzycie spotreba 负荷 負荷
    负载 負載 用电 用電 耗电 用能 用量""")
# The first entry that matches wins: "grid consumption" is import, and "PV fed in" is export.
_QUANTITIES = (
    ("export", _EXPORT),
    ("import", _IMPORT),
    ("net", Synonyms("<net>(?!_(gener|produc)) <netto> <nett?a> ~saldo 净")),
    ("load", Synonyms("(produc|produk|inverter|solar).*(consum|verbr|<load>(?!_(prof|curve)))")),
    ("pv", PANELS),
    ("export", _OUT),
    ("import", _IN),
    ("pv", _PV),
    ("load", _LOAD),
)
QUANTITIES = frozenset(quantity for quantity, _ in _QUANTITIES)
GRID = Synonyms("<grid> <mains> <netz reseau <red> <rete> <rede> 电网 关口")
WHOLE_SITE = Synonyms("<home> house <haus <site> building facility <mains?>")
APPLIANCE = Synonyms("""heat_pump hvac <ev> charger wallbox <device backup <eps> boiler ~warmepumpe
    ~warmtepomp controlled pompe_a <pac_chal laadpaal bomba_de pompa_di 充电桩 空调""")
# What tells one meter, phase, tariff band or roof from the next.
BAND = Synonyms("""<[hn]t> <(hoch|nieder)tarif> <h[pc]> <heures_(pleines|creuses)> <((off|on|mid)_?)?peak>
    <shoulder> <(normaal|dal|piek|punta|llano|valle|ponta|cheias|vazio)> <[ft]_[123]> ^[尖峰平谷]
    <(day|night|tag|nacht|dag|jour|nuit|low|high|laag|hoog)>""")
# These are parts that no other includes: phases, and the registers of NEM12.
PHASE = Synonyms(r"<(l|ph|ct)_[123]> <[abc]> phas <fase <leg> 相 <[a-fn]_\d_of>")
METER = Synonyms("meter ~zahler compteur contador contatore 表")
_SIBLING = Synonyms(r"\d+ <[a-gl]> <(north|east|south|west|nord|ost|sud|est|ouest|oost|zuid)>")
SHARE = Synonyms("""remaining residu <rest <shared?> ~anteil communit ~gemeinschaft <of_which davon <dont>
    其中""")
POWER = Synonyms("~power ~leistung puissance ~vermogen potencia potenza ~effekt <teho <moc> 功率")
ENERGY = Synonyms("~energ ~arbeit 电量")
AMOUNT = Synonyms("""~value ele[ck]tricit valeur valor ~wert ~waarde ~volume ~menge quantit ~energ ~power
    ~leistung puissance ~vermogen potencia potenza reading <state> 电量 功率 示数""")
# These say how a quantity is given, and nothing of which part of the site it is.
_FORM = Synonyms("""<[km]?wh?> regist ~differen <diff delta ~interval hourly quarter ~stund <raw> correct
    adjust revis measured metered ~gemess valid <act(ive|ual)> <(in|per|of|the)>""")
TOTAL = Synonyms("""~total <totaal <totaux <sum> ~summe <somme> <som> <suma> <soma> somma ~gesamt overall
    average <mean> <avg> ~mittel ~durchschn moyenne gemiddel promedio <media> <max <min(im|>) 合计 总 小计
    平均 最大 最小""")
_DIAL = "~[ck]umul counter meter_reading ~stand> index lectura lettura leitura 累计 示数 示值 读数 表码"
DIAL = Synonyms(_DIAL)
RUNNING = Synonyms(f"{_DIAL} reading ~total ~gesamt totaal daily today <day> ~tages <dag 当日 日发电")
UNIT = Synonyms("""<units?> <uom> ~enhe[dt] yksikko jednost ~einheit <unite> ~eenheid unidad <unita>
    <in_[km]?wh?> 单位""")

BUY = Synonyms("<buy purchas import ~bezug ~einkauf achat ~inkoop ~afname compra acquisto 购 买")
SELL = Synonyms("""<sell <sale ~export feed_?in ~einspeis ~verkauf <vente ~inject ~verkoop ~terug venta vend
    exced 售 卖 上网""")
RATE = Synonyms("<rate> ~tarif <spot> day_ahead <lmp> <rrp>")

TIME_PARTS = {
    "timestamp": Synonyms("""~stamp date ~datum <dato> <data> fecha horodat ~zeitpunkt ~zeitstempel epoch unix
        日期"""),
    "hour": Synonyms("<hours?> <hr> <he> <h> ~stunde heure <uur> <hora> <ora> <ore> 小时 ^时$"),
    "minute": Synonyms("^min(ut[eo]?[sn]?|uut)?$ ^分钟?$"),
    "day": Synonyms("<day> <dy> <doy> <tag> <jour> <dag> <dia> giorno ^日$"),
    "month": Synonyms("month <mo> ~monat <mois> maand <mes> <mese> 月"),
    "year": Synonyms("<year> <yr> <jahr> annee <jaar> <ano> <anno> 年"),
    "time": Synonyms("""time ~zeit <tijd <tid <aika <czas temps tiempo tempo orario ~period ~interval <slot>
        <step> quart ^t$ <utc> ^(start|end|from|to|von|bis|van|tot)$ 时间 时刻 时段"""),
}
START = Synonyms("<start <from> <fra> ~begin <von> <ab> debut <van> inicio desde inizio <dal(le)?> 开始 起始")
END = Synonyms("""<end(e|ing|time|date)?> <until> <till?> <slut <to> <he> <bis> <fin> <tot> <eind hasta <fim>
    <fine> <final> <ate> 结束 截止""")
QUARTER = Synonyms("quart ~viertel ~kwartier cuarto")
BOOKKEEPING = Synonyms("""revis updat modif creat insert download ~export print ~erstellt aktualis geandert
    采集 更新""")
MODEL = Synonyms("pvgis pvwatts pvsyst renewables_ninja helioscope <pv_sol>")

_GLUED_UNIT = re.compile(r"(?:[kK][wW][hHpP]?s?|(?<![A-Z])MWh?|[kK](?i:var?h?)|kWc)(?![a-z])")
_WORD_EDGE = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Za-z])"
)


@lru_cache(maxsize=8192)
def plain(name: str) -> str:
    """A name in lower case with no accents, and one space between its words.

    >>> plain("ÉnergieSoutirée_kWh (A+)")
    'energie soutiree kwh aplus'
    """
    text = "".join(c for c in unicodedata.normalize("NFKD", name[:300]) if not unicodedata.combining(c))
    text = re.sub(r"(?<=[kM]W)(?=(?:ac|dc|el)\b)", " ", text)
    text = _WORD_EDGE.sub(" ", _GLUED_UNIT.sub(lambda unit: f" {unit[0].lower()} ", text)).casefold()
    text = re.sub(r"(?<![a-z])(?:[ap]\+|\+[ap])(?![a-z])", " aplus ", text)
    text = re.sub(r"(?<![a-z])[ap]-(?!\w)|(?<!\w)-[ap](?![a-z])", " aminus ", text)
    return " ".join(re.findall(r"[^\W_]+|[/%€$£¥]", text))


@lru_cache(maxsize=8192)
def quantity_of(name: str) -> str | None:
    """The one of QUANTITIES that a name means, "other" if it is none of them, or None if it does not say.

    >>> [quantity_of(name) for name in ("Netzbezug", "光伏功率", "Eigenverbrauch", "Value")]
    ['import', 'pv', 'other', None]
    """
    if any(entry.found_in(name) for entry in (*_NO_FLOW, BATTERY)):
        return "other"
    found = [quantity for quantity, entry in _QUANTITIES if entry.found_in(name)]
    if SECOND_BEST.found_in(name) and not (found and _HAS_UNIT.found_in(name)):
        return "other"
    if {"export", "import"} <= set(found) and _BOTH_WAYS.found_in(name):
        return "net"
    if found:
        return found[0]
    return "net" if GRID.found_in(name) else "other" if IDENTITY.found_in(name) else None


_NO_FLOW = (_NOT_ENERGY, GAS, NOT_ELECTRIC, PRICE, STATUS, MULTIPLIER)
_BOTH_WAYS = Synonyms("/(?!_[km]?wh?>) <minus> <and> <und> import_export export_import")
_MADE = Synonyms(r"^(exported|exportiert|generated|erzeugt)_(on>|at>|am>|by>|\d+_\d+_\d)")
_HAS_UNIT = Synonyms("<[km]?wh?>")


def quantities_in(lines: list[list[str]]) -> frozenset[str | None]:
    """Those that the cells around a table name. "Exported: 2024-01-31" is about the file."""
    return frozenset(quantity_of(cell) for row in lines if not _MADE.found_in(" ".join(row)) for cell in row)


def battery_flow(name: str) -> str | None:
    """For a battery's power or energy: "charge", "discharge", or "battery" if the name does not say."""
    if not BATTERY.found_in(name) or any(entry.found_in(name) for entry in _NO_FLOW):
        return None
    charge, discharge = CHARGE.found_in(_DISCHARGE.pattern.sub("", plain(name))), _DISCHARGE.found_in(name)
    if charge == discharge or GRID.found_in(name) or PANELS.found_in(name):
        return "battery"
    return "charge" if charge else "discharge"


def is_vague(name: str) -> bool:
    """Whether a name gives a direction, such as "delivered", without saying from whose side."""
    return not _EXPORT.found_in(name) and not _IMPORT.found_in(name)


# A length of step, a year, or the place of a column tells no meter from another.
_PERIOD = re.compile(
    r"(?i)(?<![a-z\d])(?:(?:pt)?\d+[ _-]?(?:min[a-z]*|m|h|hours?|std|s|sec|分钟|小时)|20[0-3]\d)(?![a-z\d])"
)
_PLACE = re.compile(r"\(column \d+\)|\btable \d+")
_SERIAL = re.compile(r"\b(?=[A-Z]*\d)[A-Z\d]{8,}\b")


def stem(name: str) -> tuple[str, tuple[str, ...]]:
    """A name without the marks of its meter, phase, tariff band or roof, and those marks.

    >>> stem("Load L1 (kW)"), stem("Verbrauch HT"), stem("Load 15 min")
    (('load kw', ('l', '1')), ('verbrauch', ('ht',)), ('load', ()))
    """
    text, marks = plain(_SERIAL.sub(" ", _PERIOD.sub(" ", _PLACE.sub(" ", name)))), _SERIAL.findall(name)
    for entry in (BAND, _SIBLING):
        marks += [match[0] for match in entry.pattern.finditer(text)]
        text = entry.pattern.sub(" ", text)
    return " ".join(text.split()), tuple(marks)


def own_words(name: str) -> set[str]:
    """The words that could tell a part of a site from the others.

    >>> sorted(own_words("Office import, hourly energy (kWh)"))
    ['import', 'office']
    """
    words = plain(_PERIOD.sub(" ", _PLACE.sub(" ", name))).split()
    return {word for word in words if not any(entry.found_in(word) for entry in (_FORM, AMOUNT, DIAL))}


def time_part_of(name: str) -> str | None:
    return next((part for part, entry in TIME_PARTS.items() if entry.found_in(name)), None)
