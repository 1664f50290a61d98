"""Headers and values that look like something, which is enough to ask about but not to act on."""

import re

from lifecore.records.wording import column_key

_NUMBER = r"no|nr|num|number|nummer|id|ref|reference|key|code|n|numero|número|numéro"
_DATE = r"date|dt|datum|day|month|on|at|fecha|data"
_CURRENCY = (
    r"currency|curr?|ccy|crcy|(beleg|haus|fremd|rechnungs|transaktions)?w(ä|ae|a)hrung|whg|wkz|"
    r"waers|devise|monnaie|moneda|divisa|moeda|valuta|munt|waluta|měna|币种|货币|通貨"
)
_HEADERS = {
    "claim": rf"({_NUMBER})?_?(de_)?(warranty_?|garantie_?)?(claim|rma|case|ticket|notification|"
    r"(repair|service|work)_?order|ro|wo|document|doc|"
    r"vorgangs?|antrags?|reklamations?|schadens?|meldungs?|"
    rf"belegs?|fall|réclamation|dossier|reclamaci[oó]n|reclamo|qmnum)_?({_NUMBER})?",
    "line": rf"(claim_)?(line|ln|pos|position|zeile|ligne|l[ií]nea|seq)(_?({_NUMBER}|item))?",
    "serial": r".*(serial|serien|série|serie|chassis|sernr).*|(.*_)?(s_n|sn|vin|imei)(_.*)?"
    rf"|(machine|equipment|asset|device|vehicle|gerät|maschinen?)_?({_NUMBER})?",
    "product": r".*(model|modèle|produ[ck]t|produit|material|artikel).*|type?|family|matnr",
    "product_group": r"(product|item|material|article|model|sku)_?(group|family|line|range|series|"
    r"category|class|type)(_?(name|code))?|family|series|category|(produ[ck]t|waren|artikel|"
    r"material)_?(gruppe|familie|linie)|baureihe|matkl|(famille|gamme|familia|famiglia)(_.*)?",
    "built": r".*(buil[dt]|manufact|mfg|mfr|produced|production|prod_|produktion|herstell|baudat|"
    r"fertigung|fabrica|assembl).*|made(_on)?",
    "shipped": r".*(ship|dispatch|despatch|versand|liefer|exp[eé]di|goods_issue|ex_works).*",
    "in_service": r".*(regist|retail|sale|sold|purchas|install|commission|handover|in_service|"
    r"warranty_start|kauf|zulassung|inbetrieb|achat|vente|venta|compra|mise_en_service).*",
    "warranty_end": r"(?=.*(warr|wty|gu?aran[tz]|gewähr|gwl|cover))(?!.*(km|mile|hour|meter)).*"
    r"((?<!ext)(?<!v)end|exp(ir|_|$)|until|till|thr(u|ough)|_to(_|$)|last_day|out_of|bis|ablauf|"
    r"(?<![a-z])fin|hasta|venc|scadenza|einde|slut).*|gwlen|expir\w*",
    "warranty_months": r"(\w+_)?(warranty|wty|gu?aran[tz]\w+?|gewährleistungs?|cover(age)?)_?"
    r"(in_)?(term|period|length|duration|dauer|(lauf)?zeit|months|years|days|monate|jahre|tage)?"
    r"(_?(in_)?(months|years|days|monaten?|jahren?|tagen?))?(_c)?",
    "failure_date": r".*(fail|fault|breakdown|incident|damage|repair|ausfall|schaden|reparatur|"
    r"panne|réparation|aver[ií]a|fallo).*",
    "reported_date": r".*(post(ed|ing)|book(ed|ing)|report|receiv|submit|paid|payment|settle|gl_|"
    r"buchung|gebucht|eingang|comptab|contab|budat).*",
    "removal_date": r".*(remov|scrap|retire|decommission|verschrott).*",
    "mode": r"(.*_)?(fault|fail|defec?t|symptom|s[iy]nt[oô]m|damage|problem|complaint|diagnos|"
    r"malfunction|error|cause|causa(_|$)|défaut|défaillance|panne|aver[ií]a|fall[oa]|guasto|difett|"
    r"storing|oorzaak).*|.*(fehler|ursache|defekt|störung|ausfall|mangel|schaden).*|mode",
    "component": r"(.*_)?(component[ei]?|composant|(sub_?)?assembly|sub_?system|baugruppe|bauteil|"
    r"komponente|organe|sous_ensemble|onderdeel)(_?(group|gruppe|type|name|code|category))?|"
    r"(part|teile)_?(group|gruppe|type|category|family)|system",
    "reason": r"((return|claim|repair|rma)_)?(reason|issue|motif|motivo)(_(code|type|category))?|"
    r"(reklamations|rückgabe|reparatur)?grund",
    "part_number": rf".*(part|component|teile?|pièce|pieza|spare)_?({_NUMBER})?",
    "usage": r".*(meter|mileage|odo|betriebsstunden|laufleistung|kilom).*|(engine_)?hours|km|miles",
    "cost": r".*(cost|amount|amt|labou?r|parts|material|travel|freight|handling|sublet|total|"
    r"kosten|betrag|lohn|arbeit|teile|fahrt|summe|coût|montant|pièces|main_d|déplacement|importe|"
    r"costo).*",
    "count": r"(.*_)?(count|cnt|qty|quantity|freq|frequency|anzahl|menge|stück|stückzahl|quantité|"
    r"cantidad|quantità|aantal|antal|pcs|pieces|how_many|effectif|数量)(_.*)?|nombre|weights?|"
    r"((no|nr|nb|n|num|number|nombre)_)?(of|de)_(?!days|hours|jours|weeks|months).*|number_in_.*|"
    r"((no|nr|nb|n|num|number|total|units?)_)?(units|fail(ed|s|ures)|return(ed|s)|claims|cases|rmas|"
    r"defect(s|ive)|rejects|repair(s|ed)|remov(ed|als)|replaced|scrapped|suspensions|survivors|"
    r"ausfälle|rückläufer?|pannes|retours|fall[oa]s)(_(units|items))?",
    "running_total": r"(?!(.*_)?(non|not|nicht)_?[ck]um)((.*_)?(a?c?[ck]umm?ul.*|[ck]um|[ily]td|"
    r"running_.+|(to|till)_date|so_far|since_(launch|start)|aufgelaufen.*|bisher.*)(_.*)?|累.*)",
    "currency": rf"((doc|document|claim|invoice|transaction|trans|local)_?)?({_CURRENCY})"
    rf"(s?_?({_NUMBER}|cd|iso|name|schlüssel|kod))?|code_devise",
    "of_currency": rf"(.*_)?({_CURRENCY})(_.*)?",
    "side": r"d_?c|dr_?cr|s_?h|shkzg|(debit|soll)_?(credit|haben)(_.*)?",
    "status": r"(?!.*(fy|year|yr|jahr|quarter|month|period|amount|amt|cost)$)"
    r".*(status|statut|estado|stato|approv|accept|reject|decision|verdict|genehmig|"
    r"entscheid|storn|cancel).*|(claim_)?(stat|sts)|claim_state|void(ed)?",
}
_DATE_OF = re.compile(rf"(.*_)?({_DATE})(_.*)?|.*datum")
NO_COUNT = re.compile(
    rf"(.*_)?({_NUMBER}|year|week|month|days?|hours|index|row|unit|serial|failure|fault|cause|type|"
    r"class|level|grade|severity|priority|dealer|customer|supplier|store|shop|plant|werk|site|line|"
    r"shift|lot|batch|group|region|market|country|zip|version|revision|sex|temp|temperature|volts?|"
    r"voltage|load|stress|speed|size)|.*(nr|nummer)"
)
"""Headers of numbers that name or measure something."""
REJECTED = re.compile(
    r"(.*_)?(reject\w*|rej|den(y|ied)|declined|refus\w+|disallowed|cancel\w*|void\w*|withdrawn|"
    r"duplicate|invalid|deleted|abgelehnt|storn\w+|abgewiesen|annul\w+|rejeté\w?|rechazad[oa]|"
    r"anulad[oa]|respint[oa]|rifiutat[oa]|afgewezen|geannuleerd|avslagen|odrzucon\w|拒绝|却下|"
    r"(not|un|nicht)_?(approved|accepted|covered|warranty|genehmigt|anerkannt))(_.*)?"
)
CREDIT = re.compile(
    r"credit(_(note|memo))?|gutschrift|avoir|abono|nota_d[ei]_cr[eé]dito|creditnota|reversal|"
    r"charge_?back|rückbelastung"
)
PENDING = re.compile(
    r"(.*_)?(pending|draft|submitted|review|hold|open|offen|prüfung|attente)(_.*)?"
)
ACCEPTED = re.compile(
    r"(.*_)?(approved|accepted|paid|settled|closed|completed?|posted|credit(ed)?|genehmigt|bezahlt|"
    r"anerkannt|gutgeschrieben|gutschrift|abgeschlossen|ausgezahlt|approuvée?|acceptée?|payée?|"
    r"aprobad[oa]|pagad[oa]|aceptad[oa]|approvat[oa]|pagat[oa]|goedgekeurd|betaald)(_.*)?"
)


def looks_like(header: str, column: str) -> bool:
    plain = header if column == "running_total" else re.sub(r"(?<=.)[(\[].*[)\]]", "", header)
    key = column_key(plain)
    return re.fullmatch(_HEADERS[column], key) is not None


def names_a_date(header: str) -> bool:
    return _DATE_OF.fullmatch(column_key(header)) is not None
