#include "node/input/field_names.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "common/base/text.h"

namespace fedmc::node {
namespace {

// Words between spaces, in tiers: the first tier with a match wins.
using Tiers = std::array<std::string_view, 4>;

constexpr std::string_view kTimeWords = " time timestamp date datetime day hour ts t ";
constexpr std::array<Tiers, 3> kRoleWords{
    Tiers{" row rows ",
          " item movie product book isbn asin song track artist anime game joke film comment "
          "statement question business article sku i iid ",
          " title ", " time timestamp date datetime day hour ts "},
    Tiers{" column col columns ",
          " user customer voter reviewer rater member participant client person student sensor "
          "station device meter j u uid ",
          " site location "},
    Tiers{" value rating ", " values ratings val score vote reading stars measurement overall ",
          " latency rtt occupancy count x "}};

// RecBole writes "user_id:token" and "rating:float".
std::string_view WithoutType(std::string_view name) {
  const size_t colon = name.rfind(':');
  if (colon == std::string_view::npos) return name;
  const std::string type = Lowercase(Trim(name.substr(colon + 1)));
  constexpr std::array kTypes{"token", "float", "int",    "long", "double",
                              "str",   "bool",  "number", "text"};
  return std::ranges::any_of(kTypes, [&](const char* known) { return type.starts_with(known); })
             ? name.substr(0, colon)
             : name;
}

// "Movie ID", "movie_id" and "movieId" all become "movie".
std::string Stem(std::string_view name) {
  std::string stem;
  for (const char c : WithoutType(name)) {
    if (absl::ascii_isalnum(c) || !absl::ascii_isascii(c)) stem += absl::ascii_tolower(c);
  }
  for (const std::string_view suffix : {"id", "idx", "index", "name"}) {
    if (stem.size() > suffix.size() + 1 && stem.ends_with(suffix))
      return stem.substr(0, stem.size() - suffix.size());
  }
  return stem;
}

bool IsAmong(const std::string& stem, std::string_view words) {
  return words.find(" " + stem + " ") != std::string_view::npos;
}

}  // namespace

NamedRoles FindNamedRoles(const std::vector<std::string>& header) {
  // More fields than any long file has: a wide table, whose column ids may be any words.
  constexpr size_t kMostFields = 64;
  NamedRoles roles;
  if (header.size() > kMostFields) return roles;
  for (size_t role = 0; role < roles.size(); ++role) {
    for (const std::string_view words : kRoleWords[role]) {
      if (!roles[role].empty()) break;
      for (size_t i = 0; i < header.size(); ++i) {
        if (IsAmong(Stem(header[i]), words)) roles[role].push_back(i);
      }
    }
  }
  return roles;
}

bool NamesRowAndColumn(const std::vector<std::string>& header) {
  const NamedRoles roles = FindNamedRoles(header);
  return !roles[0].empty() && !roles[1].empty();
}

bool IsIndexLabel(std::string_view name) {
  return name.empty() || IsAmong(Stem(name), " index unnamed0 ");
}

bool IsTimeLabel(std::string_view name) { return IsAmong(Stem(name), kTimeWords); }

bool IsPersonLabel(std::string_view name) {
  return IsAmong(Stem(name),
                 " user customer voter reviewer rater member client visitor shopper buyer u uid ");
}

bool IsIdLabel(std::string_view name) {
  name = WithoutType(name);
  const size_t gap = name.find_last_of("_- .");
  const std::string last = Lowercase(gap == std::string_view::npos ? name : name.substr(gap + 1));
  return last == "id" || name.ends_with("Id") || name.ends_with("ID") ||
         IsAmong(last, " asin isbn sku mrn ") ||
         IsAmong(Stem(name), " patient subject sample specimen record case ");
}

bool IsMomentLabel(std::string_view name) {
  return IsAmong(Stem(name), " ts date datetime ") || IsTimestampLabel(name);
}

bool IsTimestampLabel(std::string_view name) { return Stem(name).ends_with("timestamp"); }

bool IsDateLabel(std::string_view name) {
  const std::string stem = Stem(name);
  return stem.ends_with("date") || stem.ends_with("datetime");
}

bool IsAttributeDateLabel(std::string_view name) {
  const std::string stem = Stem(name);
  constexpr std::array kParts{"release", "launch", "publi", "expir", "birth", "signup", "regist"};
  return stem == "dob" || std::ranges::any_of(kParts, [&](const char* part) {
           return stem.find(part) != std::string::npos;
         });
}

bool MayBeMomentLabel(std::string_view name) {
  const std::string stem = Stem(name);
  return IsTimeLabel(name) || stem.ends_with("time") || stem.ends_with("date") ||
         stem.ends_with("edat") || Lowercase(name).ends_with("_ts") ||
         IsAmong(stem, " when created epoch ");
}

bool IsCountLabel(std::string_view name) {
  const std::string stem = Stem(name);
  if (stem.ends_with("count")) return !stem.ends_with("discount") && !stem.ends_with("account");
  return stem.find("quantity") != std::string::npos ||
         IsAmong(stem, " qty units plays clicks views purchases ");
}

bool IsReferenceLabel(std::string_view name) {
  std::string stem = Stem(name);
  for (const std::string_view suffix : {"no", "nr", "number"}) {
    if (stem.ends_with(suffix)) stem.resize(stem.size() - suffix.size());
  }
  return IsAmong(stem, " order transaction session invoice receipt basket cart line row id ") ||
         Lowercase(name) == "event_id";
}

bool EndsInId(std::string_view name) {
  name = WithoutType(name);
  return name.size() > 2 && Lowercase(name).ends_with("id") &&
         (!absl::ascii_isalpha(name[name.size() - 3]) ||
          (absl::ascii_islower(name[name.size() - 3]) && name[name.size() - 2] == 'I'));
}

bool IsRatingLabel(std::string_view name) {
  return IsAmong(Stem(name), " rating ratings score vote stars overall ");
}

bool IsEventLabel(std::string_view name) {
  return IsAmong(Stem(name), " event eventtype action behavior behaviour behaviortype ");
}

bool IsDescriptionLabel(std::string_view name) {
  return IsAmong(Stem(name), " title name description category brand genre genres country ");
}

bool IsCounterLabel(std::string_view name) {
  return name == "#" ||
         IsAmong(Stem(name),
                 " record recordno recordnumber recnum recno rec rn no nr seq sequence line lineno "
                 "scan index rownum rownumber counter entry sampleno unnamed0 ");
}

bool IsQuantityLabel(std::string_view name) {
  return IsAmong(Stem(name),
                 " parameter param variable metric measure pollutant analyte channel indicator "
                 "quantity element entity tag field ");
}

bool MayBeValueLabel(std::string_view name) {
  const std::string stem = Stem(name);
  return stem.ends_with("value") || stem.ends_with("measurement") || stem.ends_with("rating") ||
         IsAmong(stem, " state result concentration amount mean arithmeticmean valuenum ");
}

bool IsCodeLabel(std::string_view name) {
  const std::string stem = Stem(name);
  return stem.ends_with("code") || Lowercase(name).ends_with(" num") ||
         IsAmong(stem, " upc ean gtin seqn ");
}

bool IsRespondentLabel(std::string_view name) {
  return IsIdLabel(name) &&
         IsAmong(Stem(name), " response respondent participant patient subject ");
}

bool IsAboutAResponse(std::string_view name) {
  return IsAmong(Stem(name),
                 " status progress durationinseconds finished locationlatitude locationlongitude ");
}

TimePart TimePartOf(std::string_view name) {
  constexpr std::array<std::string_view, 6> kWords{" year yr yyyy yy ",
                                                   " month mon mo ",
                                                   " day dd dy ",
                                                   " doy dayofyear jday julianday jd yday ",
                                                   " hour hr hh hours hhmm ",
                                                   " minute min mi mn "};
  if (name == "MM" || name == "mm") return name == "MM" ? TimePart::kMonth : TimePart::kMinute;
  const std::string stem = Stem(name);
  for (size_t i = 0; i < kWords.size(); ++i) {
    if (IsAmong(stem, kWords[i])) return static_cast<TimePart>(i + 1);
  }
  return TimePart::kNone;
}

bool IsCornerLabel(std::string_view name) {
  const NamedRoles roles = FindNamedRoles({std::string(name)});
  return name == "#" || IsIndexLabel(name) || IsTimeLabel(name) || IsIdLabel(name) ||
         IsAmong(Stem(name), " id name rowlabels ") ||
         (name.size() > 1 && !(roles[0].empty() && roles[1].empty()));
}

}  // namespace fedmc::node
