//! The words that a sheet's reader understands. Any other word in a label may change what its figure
//! means, as "auction" or "average" would.

/// Words that only join others, or name the parties and the table.
const COMMON: &str = "a an the of to for in on at by be is are as and or its it this these that which \
    shall must will should has have with within each every per one any all than no not \
    issuer issuers market maker makers making participant participants activity firm specific \
    financial instrument instruments share shares symbol type name value parameter parameters \
    applicable applied applies apply required set above note s imm mm \
    de din la cu si sau al ale ai pe un o unei unui este sunt va fi se care pentru catre \
    fiecare fiecarei trebuie sa nu ul emitent emitentului participantul participantului \
    activitatii financiar financiare instrumente instrumentul actiuni simbol simbolul tip \
    denumire valoare parametri parametrii specifici aplicabil aplicabili aplica nota";

const QUOTES: &str = "minimum minimal min maximum maximal max least most bid bids ask asks buy sell \
    buying selling offer offers quote quotes quoted quoting quotation quotations order orders limit \
    both side sides sided corresponding placed displayed display displaying posted entered \
    maintain maintained maintaining keep keeping allowed permitted during trading session \
    continuous minim minima maxim maxima corespunzator corespunzatoare aferent aferenta oferta \
    ofertei oferte ofertelor ferma ferme cumparare vanzare ordin ordinului limita afisate afisat \
    introduse mentinerea mentinere piata pietei decursul cursul timpul sedinta sedinte sedintei \
    tranzactionare cotatii cotatiei";

pub(super) const SIZE: &[&str] = &[
    COMMON,
    QUOTES,
    "volume quantity size units securities bonds certificates pieces volum volumul cantitate \
    cantitatea unitati titluri obligatiuni certificate bucati valoarea",
];

pub(super) const SPREAD: &[&str] = &[
    COMMON,
    QUOTES,
    "spread spreadul between price prices relative percentage percent expressed calculated \
    measured computed exceed may cannot more best dintre intre pret pretul preturile preturilor \
    procent exprimat calculat",
];

pub(super) const TIME: &[&str] = &[
    COMMON,
    QUOTES,
    "presence period time duration hours day daily month monthly calendar over throughout measured \
    calculated if was were suspended from traded open book percentage percent eligible \
    perioada timp prezenta durata programul zi zilnic zilnica luna luni lunii lunar lunara \
    calendaristice calendaristica daca fost suspendat tranzactionat procent",
];

pub(super) const ABSENCE: &[&str] = &[
    COMMON,
    QUOTES,
    "period time gap interval delay longest absence without until before updating update refreshing \
    restoring renewing replacing number sessions days month calendar cannot may can \
    perioada timp pana reactualizarea actualizarea fara numar numarul luna luni calendaristice \
    poate afiseze",
];

pub(super) const DATES: &[&str] = &[
    COMMON,
    "terms obligations conditions sheet agreement following present valid validity force effect \
    effective into enter enters come comes take takes date inclusive included they period \
    acesti aceste acestia prezentii prezentele obligatiile conditiile valabil valabili valabile \
    vigoare intra data inclusiv mai sus perioada",
];

/// The first word of `text` that none of `lists` has. A long word may have one slip in it.
pub(super) fn unknown_word<'a>(text: &'a str, lists: &[&str], symbol: &str) -> Option<&'a str> {
    let known = || lists.iter().flat_map(|list| list.split(' '));
    let is_known = |word: &str| {
        let word = word.to_lowercase();
        let is_slip = |known: &str| known.len() > 5 && strsim::osa_distance(known, &word) == 1;
        known().any(|known| known == word) || (6..20).contains(&word.len()) && known().any(is_slip)
    };
    let words = text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    words.filter(|word| !symbol.contains(word)).find(|word| !is_known(word))
}
