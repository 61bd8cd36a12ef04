"""The table of synonyms: what columns are called in English, German, French, Dutch, Spanish, Italian,
Portuguese and Chinese.

Each entry is a list of patterns, separated by white space, that is searched in a name made `plain`.
In a pattern, `_` stands for a space, `<` for the start of a word and `>` for its end.
"""

import re
import unicodedata
from functools import lru_cache


def _any(patterns: str) -> re.Pattern[str]:
    joined = "|".join(patterns.split()).replace("_", " ")
    return re.compile(re.sub(r"(?<!\(\?)<|>", r"\\b", joined), re.ASCII)


BATTERY = _any(
    "batter <batt?> discharg bater accu> akku speicher powerwall storage <ess> <bess> 电池 储能 充电 放电"
)
PRICE = _any("""price preis <prix prijs precio prezzo preco cost kost <cout custo importe> importo> betrag
    bedrag montant revenue income saving <credit erlos vergut <eur> <usd> <gbp> <chf> <rmb> pence [€$£¥] 价 费 元""")
_NOT_ENERGY = _any(r"""
    reactiv reattiv reativ reactief blind induct indutt induti capaciti apparent aparente scheinl <k?varh?>
    <k?vah?> <react> <aprt> <fund> 无功 视在 因数 factor faktor <cos> <pf> <[34]_(8|29)_\d>
    <volt spannung <tension tensao <v> amp(ere|s)?> current(?!.*(power|w>)) <hz> freq 电压 电流 频率
    temp(?!s|o) radia strahlung albedo wind_?(speed|gesch) humid 温度 辐照 /_m_2 /_k?wh?p?> (per|pro)_kwp
    specific spezif % percent prozent <ratio> quote> autark <soc> <co_2> carbon 率(?<!功率)
    <gas> gasver <water>(?!_heat) wasser <therms?> <m_3> <dc> mppt <string 直流
    <max (?<!\d_)<min> minim 最大 最小 forecast prognos previs predict expected budget previous vorjahr 预测
    theoret 理论 <loss curtail <limit nominal <rated installed capacity contract
    self_?(con|use|suff) eigenver eigenbed selbstver direct(?!ion) direkt auto_?cons zelf eigen_verb 自用 自发
    (pv|solar)_(to|used|consum)(?!.*grid) (from|aus|von)_(pv|solar) ^to_(home|house|load)
    export(ed|iert)?_(on|at|by|am|date|time|des|vom|file)> (data|csv|daten)_?export
""")
STATUS = _any("""status <state>.+ quality qualit <flag> valid estimat estimad <estado> <etat> <stato> metodo
    <notes?> comment remark bemerk ersatzwert 状态 备注""")
IDENTITY = _any("""<id> <no> <nr> number nummer numero serial <sn> <ean> <cups> <prm> <pod> <cpe> <nmi> mpan mprn
    zahlpunkt account identif ^(meter|zahler|compteur|contador|contatore|user|site|customer|channel|kanal)$
    ^(index|row|unnamed.*)$ 户号 编号 表号 序号""")
MULTIPLIER = _any("multiplier wandlerfaktor <ct_ratio 倍率")

# The first entry that matches wins: "grid consumption" is import, and "PV fed in" is export.
QUANTITIES = {
    "export": _any(r"""export feed_?in fed_(in|to) <to_(the_)?grid grid_(feed|out|sell) returned <ret> <sold>
        received surplus excess reverse backfeed <aminus> <2_(8|29|9|7|5)_\d> einspeis eingespeist uberschuss
        rucklief inject inyec injec injet terug vertid exced immess immission cedut esport ^as_kwh
        negative_active 上网 反向 馈 售电 卖电"""),
    "import": _any(r"""import(?!e>|o>) <from_(the_)?grid grid_(suppl|consum|in>|use|usage|draw|buy|to_) purchas
        bought delivered offtake withdraw forward <aplus> <1_(8|29|9|7|5)_\d> bezug bezogen netzverbrauch soutir
        afname <levering geleverd prelev preliev <da_rede <de_(la_)?red> <du_reseau comprad ^ae_kwh
        positive_active 下网 正向 购电 买电 网供 取电"""),
    "net": _any("<net> <netto> <nett?a> saldo 净"),
    "pv": _any("""<pv <ppv> <[ep]pv> <fv> solar solair solare photovolt fotovolt generat produc produk produz produt
        produit prodott yield inverter <ac_(system_)?(output|power) <pac> <e_grid> erzeug ertrag wechselrichter
        onduleur opwek opgewekt opbrengst zonne omvormer generac generad generaz gerac gerad inversor
        光伏 发电 逆变器"""),
    "load": _any("""load consum <conso> consomm usage <used?> demand <home> house verbrauch <last> lastgang
        lastprofil bedarf verbruik belasting <carga> carico carichi de_charge fabbisogno
        负荷 负载 用电 耗电 用能 用量"""),
}
GRID = _any("<grid> <mains> <netz reseau <red> <rete> <rede> 电网 关口")
WHOLE_SITE = _any("<home> house <haus <site> building <main>")
AMOUNT = _any("""value valeur valor wert waarde volume menge quantit energ power leistung puissance vermogen
    potencia potenza reading <state> 电量 功率 示数""")
TOTAL = _any("""total <totaal <totaux <sum> summe <somme> <som> <suma> <soma> somma gesamt overall average
    <mean> <avg> mittel durchschn moyenne gemiddel promedio <media> <max <min(im|>) 合计 总 小计 平均 最大 最小""")
RUNNING = _any("""cumul kumul acumul total gesamt totaal daily today <day> tages <dag counter reading
    stand> index lectura lettura leitura 累计 当日 日发电 示数 示值 读数 表码""")
UNIT = _any("<units?> <uom> einheit <unite> eenheid unidad <unita> <in_[km]?wh?> 单位")

BUY = _any("<buy purchas import bezug einkauf achat inkoop afname compra acquisto 购 买")
SELL = _any(
    "<sell <sale export feed_?in einspeis verkauf <vente inject verkoop terug venta vend exced 售 卖 上网"
)
RATE = _any("<rate> tarif <spot> day_ahead <lmp> <rrp>")

TIME_PARTS = {
    "stamp": _any("""stamp date datum <data> fecha horodat zeitpunkt zeitstempel epoch unix 日期"""),
    "hour": _any("<hours?> <hr> <he> <h> stunde heure <uur> <hora> <ora> <ore> 小时 ^时$"),
    "minute": _any("^min(ut[eo]?[sn]?|uut)?$ ^分钟?$"),
    "day": _any("<day> <dy> <tag> <jour> <dag> <dia> giorno ^日$"),
    "month": _any("month <mo> monat <mois> maand <mes> <mese> 月"),
    "year": _any("<year> <yr> <jahr> annee <jaar> <ano> <anno> 年"),
    "time": _any("""time zeit <tijd temps tiempo tempo orario period interval <slot> <step> quart ^t$ <utc>
        ^(start|end|from|to|von|bis|van|tot)$ 时间 时刻 时段"""),
}
START = _any("<start <from> begin <von> <ab> debut <van> inicio desde inizio <dal(le)?> 开始 起始")
END = _any(
    "<end(e|ing|time|date)?> <until> <to> <he> <bis> <fin> <tot> <eind hasta <fim> <fine> <final> <ate> 结束 截止"
)
BOOKKEEPING = _any("revis updat modif creat insert download export erstellt aktualis geandert 采集 更新")
MODEL = _any("pvgis pvwatts pvsyst renewables_ninja helioscope <pv_sol>")

_GLUED_UNIT = re.compile(r"(?:[kK][wW][hHpP]?|(?<![A-Z])MWh?|[kK](?i:var?h?)|kWc)(?![a-z])")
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
    text = _WORD_EDGE.sub(" ", _GLUED_UNIT.sub(lambda unit: f" {unit[0].lower()} ", text)).casefold()
    text = re.sub(r"(?<![a-z])(?:[ap]\+|\+[ap])(?![a-z])", " aplus ", text)
    text = re.sub(r"(?<![a-z])[ap]-(?!\w)|(?<!\w)-[ap](?![a-z])", " aminus ", text)
    return " ".join(re.findall(r"[^\W_]+|[/%€$£¥]", text))


def says(entry: re.Pattern[str], name: str) -> bool:
    return entry.search(plain(name)) is not None


def quantity_of(name: str) -> str | None:
    """The key of QUANTITIES that a name means, "other" if it is none of them, or None if it does not say.

    >>> [quantity_of(name) for name in ("Netzbezug", "光伏功率", "Eigenverbrauch", "Value")]
    ['import', 'pv', 'other', None]
    """
    if any(says(entry, name) for entry in (_NOT_ENERGY, BATTERY, PRICE, STATUS, MULTIPLIER)):
        return "other"
    found = [quantity for quantity, entry in QUANTITIES.items() if says(entry, name)]
    if found[:2] == ["export", "import"] and says(_BOTH_WAYS, name):
        return "net"
    if found:
        return found[0]
    return "net" if says(GRID, name) else "other" if says(IDENTITY, name) else None


_BOTH_WAYS = _any("/ <minus> <and> <und> import_export export_import")


def time_part_of(name: str) -> str | None:
    return next((part for part, entry in TIME_PARTS.items() if says(entry, name)), None)
