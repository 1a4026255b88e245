"""What suppliers call the columns of a price list.

The names are English, Spanish, Portuguese, French, German and Italian, in lower case and without accents.
"""

from dataclasses import replace

from mainsize.reading.table import Column, Table
from mainsize.text.quantities import Kind

DIAMETER = "(pipe )?(diameters?|diam|dia|diametre|diametro|durchmesser)"
INNER = (
    "(inner|internal|inside|int|interior|interieur|interno|innen|hydraulic|hidraulico|"
    "hydraulique|idraulico|util)"
)
_OUTER = "(outer|outside|external|ext|est|exterior|exterieur|externo|esterno|aussen)"
_MEAN = "(mean|average|avg|approx|approximate|actual|calculated|medio|moyen|mittlerer)"
_LEAST = "(min|minimum|minimal|minimo|minimale|minima|mini)"


def _qualified(name: str, qualifier: str) -> str:
    return f"{qualifier} ({name})|({name}) {qualifier}"


def _of_pipe(name: str) -> str:
    return f"({name}) (of (the )?pipes?|del tubo|de la tuberia|do tubo|du tube)"


_BORE = f"{INNER} {DIAMETER}|{DIAMETER} {INNER}|bore|innendurchmesser"
_OTHER_BORE = f"{_BORE}|d ?i|d ?{INNER}|lichte weite|(pipe|{INNER}) bore"
BORES = (
    _BORE,
    _OTHER_BORE,
    _qualified(f"{_OTHER_BORE}|i ?d", _MEAN),
    _qualified(f"{_OTHER_BORE}|i ?d", _LEAST),
    _qualified(f"{INNER} {DIAMETER}|{DIAMETER} {INNER}|i ?d", "(nominal|nom|pipe)"),
    _of_pipe(f"{_OTHER_BORE}|i ?d"),
)
_OUTSIDE = (
    f"{_OUTER} {DIAMETER}|{DIAMETER} {_OUTER}|aussendurchmesser|o ?d|d ?[ae]|d ?{_OUTER}|dn "
    "?od|outside (dn|size)"
)
OUTSIDES = (_OUTSIDE, _qualified(_OUTSIDE, f"({_MEAN}|{_LEAST}|nominale?|nom|pipe)"), _of_pipe(_OUTSIDE))
_NOMINALS = (
    f"dn|nd|nps|(nominal|nom) ({DIAMETER}|size|bore)|{DIAMETER} nominal|nennweite",
    f"(nominal (pipe )?(size|{DIAMETER})|{DIAMETER}( nominale?)?|nennweite|size) (dn|nps)"
    f"|{DIAMETER} (nominale|comercial)|nominal( pipe size)?|nenndurchmesser|nb|nw",
)
_SIZES = (
    "(pipe )?size|d",
    "medida|tamano|tamanho|bitola|calibre|taille|dimension|abmessung|grosse|misura",
    _of_pipe(f"{DIAMETER}|size|{_NOMINALS[0]}")
    + "|sizes|dimensions|abmessungen|(d|da|de|dn|od|dia) x (s|en?|t|wall)",
)
TRADE_SIZES = (*_NOMINALS, DIAMETER, *_SIZES)
"""The names of a column that gives the size by which a pipe is sold, if another column gives its bore."""
_WALL = (
    "wall( thickness)?|thickness|espesor( de pared)?|espessura( d[ae] parede)?|epaisseur( de paroi)?|spessore"
)
_WALL += "|wanddicke|wandstae?rke"
_COST = "(costs?|prices?|preis|kosten|prix|cout|precio|coste|costo|custo|preco|prezzo)"
_CURRENCY = r"( in)?( [a-z]{3}| euros?| dollars?)?( \d{4})?"
_OF_PRICE = (
    "(unitaire|unitario|unit|net|nett?o|liquido|ht|hors taxes?|(de |di )?(lista|listino|"
    "venta|venda|vente|tabela)"
    "|(sin|sem|senza) iva|public|eur|euros?|e[nm]|in|r)"
)
_PRESSURE = "(pressure|presion|pressao|pression|pressione|druck)"
_PRICED = f"(unit )?(rates?|{_COST})"
_SUPPLY = "supply|supplying|providing|purchase|suministro|fornecimento|fourniture|lieferung|liefern|fornitura"
_LAYING = (
    "lay|laying|install|installation|installing|fixing|colocacion|instalacion|montaje|assentamento|instalacao"
    "|pose|verlegung|verlegen|montage|posa( in opera)?"
)
CLASS = "(class|clase|classe|klasse)"

CATALOG = (
    # Pressures come first, so that "pressure rate" is no price.
    Column(
        "rating",
        (
            f"pn( rating| class)?|{_PRESSURE} pn",
            f"({_PRESSURE} )?rating|pressure rate|nenndruck|druckstufe|pfa|mop|timbraje"
            f"|(max(imum)? )?((allowable|rated|nominal) )?((working|operating) )?{_PRESSURE}( rating)?( pn)?"
            f"|{_PRESSURE}( max(ima|imale)?)?( nominale?| (de|di) (trabajo|trabalho|servicio|servico|"
            "service|esercizio))?"
            "( admissible)?( pn)?|(max |zul |zulassiger )?betriebsdruck|(working|rated|max|maximum) head",
        ),
        Kind.PRESSURE,
        is_auxiliary=True,
    ),
    Column(
        "class",
        (f"({_PRESSURE}|pipe) {CLASS}|{CLASS}( d[ei] {_PRESSURE})?|druckklasse|pc",),
        Kind.PRESSURE,
        is_auxiliary=True,
    ),
    Column(
        "diameter",
        (*BORES, DIAMETER, *_NOMINALS, *_SIZES),
        Kind.DIAMETER,
        required=True,
    ),
    Column("outside", OUTSIDES, Kind.DIAMETER, is_auxiliary=True, stands_for="diameter"),
    Column(
        "wall",
        (
            _WALL,
            _qualified(_WALL, f"({_MEAN}|{_LEAST}|nominale?|nom|pipe)") + "|mindestwanddicke",
            f"({_WALL}) (en?|s|t)|e ?(min|n)?|s",
            _of_pipe(_WALL),
        ),
        Kind.DIAMETER,
        is_auxiliary=True,
    ),
    Column("SDR", ("s?dr|(standard )?dimension ratio|rde",), is_auxiliary=True),
    Column(
        "cost",
        (
            f"(unit ?)?{_COST}( unitaire| unitario)?{_CURRENCY}|einheitspreis",
            f"(\\w+ ){_COST}|(unit )?rate|money",
            f"({_COST}|valor|tarifa?|p ?u|pvp|(listen|netto|meter|einzel|stuck)preis)( "
            f"{_OF_PRICE}){{0,4}}( each)?",
            f"(unit )?(rate|{_COST})( in)? (rs|inr|npr|pkr|lkr|bdt|usd|eur|gbp)"
            f"|(total|installed|all in) (unit )?(rate|{_COST})",
            f"({_PRICED} (for |of |de )?)?({_SUPPLY}) (and |y |e |et |und )?({_LAYING})( {_PRICED})?",
        ),
        Kind.LENGTH,
        required=True,
    ),
    Column(
        "length",
        (
            "((pipe|standard|stock|stick|coil|laying|lay|effective|supply|unit) )?lengths?"
            "|(longitud|largo|comprimento|longueur|lunghezza)( \\w+){0,2}|(bau|liefer|rohr)?lae?nge",
        ),
        Kind.LENGTH,
        is_auxiliary=True,
    ),
    Column(
        "roughness",
        (
            r"(\w+ ){0,2}(roughness|rugosite|rugosidade?|rauheit|rauigkeit|scabrezza)( \w+)?",
            "(hazen williams|hw|h w)( c)?( factor| coefficient)?|manning( s)?( n)?",
            "c( factor| value| hw)?|ks?",
            "rauhigkeit|rugosita|coeff?(iciente?)? (de )?(c|hazen williams)",
        ),
        Kind.ROUGHNESS,
    ),
    Column(
        "unit",
        ("units?|uom|per|einheit|unite|unidad", "unidade|unita( di misura)?|u ?m|ud|unid|mengeneinheit"),
    ),
    Column("material", ("(pipe )?(material|materiau|materiale|werkstoff)", "matiere")),
    Column(
        "name",
        (
            "name",
            "label|description|product|designation|bezeichnung|nom|nombre",
            *_NOMINALS,
            "nome|descripcion|descricao|descrizione|beschreibung|producto|produto|produit|prodotto|libelle",
        ),
    ),
)

_PARTS = {
    "supply": f"{_SUPPLY}|pipe supply|supply only",
    "laying": f"(pipe )?({_LAYING})( (and )?(jointing|testing))*",
    "labour": "labou?r|mano de obra|mao de obra|main d oeuvre|lohn|manodopera",
    "jointing": "jointing|welding",
    "excavation": "excavation|trenching|earthworks?|excavacion|escavacao|terrassement|aushub|scavo",
    "backfill": "backfill(ing)?|refilling|relleno|reaterro|remblai",
    "reinstatement": "reinstatement|restoration|reposicion",
    "equipment": "equipment|machinery|maquinaria",
    "transport": "transport(ation|e)?|freight|carriage",
}
PART_KEYS = tuple(_PARTS)
"""The parts of a price that an estimator may list in columns of their own."""


def _part(key: str, words: str) -> Column:
    names = [f"({words})( ?{_PRICED})?{_CURRENCY}|{_PRICED} (of |for |de |di )?({words})"]
    if key == "supply":
        names.append(f"(materials?|materiale|pipe) ?{_PRICED}|{_PRICED} (of |de |del )?(materials?|pipe)")
    return Column(key, tuple(names), Kind.LENGTH, stands_for="cost")


PARTS = tuple(_part(key, words) for key, words in _PARTS.items())

_DESCRIPTIONS = (
    "description( of (the )?(items?|works?|goods))?|(item|product|material) (description|name)|particulars"
    "|descripcion|descricao|descrizione|beschreibung|bezeichnung|designation|libelle|resumen|concepto|kurztext",
    "name|label|product|nom|nombre|nome|producto|produto|produit|prodotto",
    "item|article|artikel|articulo",
)
DESCRIBED = tuple(
    replace(column, names=_DESCRIPTIONS, stands_for="diameter") if column.key == "name" else column
    for column in CATALOG
)
"""The columns of a list that gives each size only in a description."""

_LINING = "(lining|liner|cipp|mortar|coating|revestimiento|revestimento|chemisage|auskleidung|rivestimento)"
_HOST = f"(host|existing|old|original)( pipe| main)? ({DIAMETER}|size|bore|dn|i ?d)"
_ANY_BORE = f"({_OTHER_BORE}|{DIAMETER}|i ?d)"
RELINING = (
    Column(
        "lining thickness",
        (f"{_LINING} ({_WALL})|({_WALL}) (of |del? |do |du )?{_LINING}",),
        Kind.DIAMETER,
        is_auxiliary=True,
    ),
    Column(
        "lined diameter",
        (
            f"((re)?lined|finished|final|new|{_LINING}) ({INNER} )?(bore|i ?d)"
            f"|((re)?lined|finished|final|new) {_ANY_BORE}"
            f"|{_LINING} ({_BORE})|{_ANY_BORE} after (re)?lining",
        ),
        Kind.DIAMETER,
        is_auxiliary=True,
    ),
    *(
        replace(column, names=(*column.names, _HOST)) if column.key == "diameter" else column
        for column in CATALOG
    ),
)
"""The columns of a relining table."""


def price_keys(table: Table) -> list[str]:
    """The keys of the columns whose sum is a row's price, from left to right."""
    keys = [key for key in ("cost", *PART_KEYS) if key in table.headings]
    return sorted(keys, key=lambda key: table.headings[key].index)
