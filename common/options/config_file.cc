#include "common/options/config_file.h"

#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "common/base/text.h"
#include "common/base/version.h"
#include "common/files/catalogue.h"

namespace fedmc {
namespace {

std::string KeyOf(const Option& option) {
  std::string key = option.name;
  std::replace(key.begin(), key.end(), '-', '_');
  return key;
}

size_t EditDistance(const std::string& a, const std::string& b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 1; j <= b.size(); ++j) {
      const size_t replace = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replace, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

class ConfigReader {
 public:
  ConfigReader(Path path, const Options& options, bool has_other_keys)
      : path_(std::move(path)), options_(options), has_other_keys_(has_other_keys) {}

  Status ReadSection(const YAML::Node& section, const std::string& prefix) {
    for (const auto& item : section) {
      const std::string key = prefix + item.first.Scalar();
      if (IsSection(key) && (item.second.IsMap() || item.second.IsNull())) {
        RETURN_IF_ERROR(ReadSection(item.second, key + "."));
        continue;
      }
      RETURN_IF_ERROR(
          WithContext(ReadKey(key, item.second),
                      fmt::format("{}, line {}", path_.string(), item.first.Mark().line + 1)));
    }
    return OkStatus();
  }

 private:
  bool IsSection(const std::string& key) const {
    return std::any_of(options_.begin(), options_.end(),
                       [&](const Option& option) { return option.name.starts_with(key + "."); });
  }

  Status ReadKey(const std::string& key, const YAML::Node& value) {
    if (!seen_.insert(key).second) return InputError("the key {} is given twice", key);
    if (key == "format_version") {
      if (ParseInteger(value.Scalar(), 1, kConfigFormat.version).ok()) return OkStatus();
      return InputError("format_version is {}, and this fedmc reads up to {}; upgrade fedmc",
                        Quote(value.Scalar()), kConfigFormat.version);
    }
    if (IsSection(key)) return InputError("{} must hold indented keys", key);
    if (key.find(':') != std::string::npos)
      return InputError("{} needs a space after its colon", Quote(key));
    const Option* nearest = nullptr;
    size_t distance = 3;
    for (const Option& option : options_) {
      const std::string known = KeyOf(option);
      if (known == key) return Set(option, value);
      const size_t found = known.ends_with("." + key) ? 1 : EditDistance(key, known);
      if (found < distance) std::tie(nearest, distance) = std::pair(&option, found);
    }
    if (has_other_keys_) return OkStatus();
    return InputError("unknown key {}; {}", Quote(key),
                      nearest != nullptr
                          ? fmt::format("did you mean {}?", KeyOf(*nearest))
                          : "the keys are the options in --help, with _ for -. Is this a node's "
                            "file where the center's belongs, or the reverse?");
  }

  Status Set(const Option& option, const YAML::Node& value) const {
    const bool takes_list = option.repeated || option.value_name.find(',') != std::string::npos;
    std::vector<std::string> texts;
    if (value.IsScalar()) texts.push_back(value.Scalar());
    if (value.IsSequence() && takes_list) {
      for (const YAML::Node& element : value) texts.push_back(element.Scalar());
      if (!option.repeated) texts = {Join(texts, ",")};
    }
    if (value.IsMap() && option.value_name.find('=') != std::string::npos) {
      for (const auto& item : value)
        texts.push_back(item.first.Scalar() + "=" + item.second.Scalar());
      texts = {Join(texts, ",")};
    }
    if (texts.empty()) {
      return InputError("{} must be {}", KeyOf(option), takes_list ? "a list" : "a single value");
    }
    for (const std::string& text : texts) {
      const bool is_path = option.is_path && !text.empty() && text != "-" && !IsRowCount(text) &&
                           !(option.name == "rows" && text == kAutoRows);
      const Status status = option.set(is_path ? (path_.parent_path() / text).string() : text);
      if (!status.ok()) {
        return InputError("{} is {}; it {}", KeyOf(option), Quote(text), Message(status));
      }
    }
    return OkStatus();
  }

  Path path_;
  const Options& options_;
  bool has_other_keys_;
  std::set<std::string> seen_;
};

Status ApplyKeys(const Path& path, const Options& options, bool has_other_keys) {
  if (std::filesystem::is_directory(path))
    return InputError("{} is a folder; name the .yaml file in it", path.string());
  ASSIGN_OR_RETURN(const std::string text, ReadFile(path));
  try {
    std::vector<YAML::Node> documents;
    for (const YAML::Node& document : YAML::LoadAll(text)) {
      if (!document.IsNull()) documents.push_back(document);
    }
    if (documents.size() > 1) {
      return InputError("{}, line {}: a second YAML document begins; remove the `---` before it",
                        path.string(), documents[1].Mark().line + 1);
    }
    if (documents.empty() || !documents[0].IsMap())
      return InputError("{} must be YAML with `key: value` lines", path.string());
    return ConfigReader(path, options, has_other_keys).ReadSection(documents[0], "");
  } catch (const YAML::Exception& error) {
    return InputError("{}, line {}: not valid YAML: {}", path.string(), error.mark.line + 1,
                      error.msg);
  }
}

}  // namespace

Status ApplyConfigFile(const Path& path, const Options& options) {
  return ApplyKeys(path, options, /*has_other_keys=*/false);
}

Status ApplyPartOfConfigFile(const Path& path, const Options& options) {
  return ApplyKeys(path, options, /*has_other_keys=*/true);
}

}  // namespace fedmc
