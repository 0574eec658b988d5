#include "common/tls/expiry.h"

#include "absl/time/clock.h"
#include "common/base/text.h"
#include "common/files/file.h"

namespace fedmc {
namespace {

std::string DescribeEnd(absl::Time end) {
  const int64_t days = DaysUntil(end);
  return days < 0 ? "expired on " + DayOf(end)
                  : fmt::format("expires on {}, in {}", DayOf(end),
                                days == 0 ? "less than a day" : Count(days, "day"));
}

}  // namespace

std::string DayOf(absl::Time time) {
  return absl::FormatTime("%Y-%m-%d", time, absl::UTCTimeZone());
}

int64_t DaysUntil(absl::Time time) {
  constexpr absl::Duration kDay = absl::Hours(24);
  return absl::Floor(time - absl::Now(), kDay) / kDay;
}

std::optional<Expiry> ReadExpiry(const ConnectionOptions& connection) {
  const StatusOr<std::vector<Certificate>> chain =
      BuildChain(ReadFile(connection.authority_file).value_or(""),
                 ReadFile(connection.certificate_file).value_or(""), std::nullopt);
  if (!chain.ok()) return std::nullopt;
  return Expiry{EndOf(std::span(*chain).first(1)),
                EndOf(std::span(*chain).subspan(chain->size() > 1 ? 1 : 0))};
}

std::optional<std::string> WarnOfCertificate(const std::string& name, absl::Time end) {
  if (end > absl::Now() + kNotice) return std::nullopt;
  return fmt::format(
      "the certificate of {0} {1}; the CA's holder renews it with `fedmc add-node KIT {0} "
      "--replace`",
      name, DescribeEnd(end));
}

std::vector<std::string> WarnOfExpiry(const std::string& name,
                                      const ConnectionOptions& connection) {
  std::vector<std::string> warnings;
  const std::optional<Expiry> expiry = ReadExpiry(connection);
  if (!expiry) return warnings;
  if (const auto own = WarnOfCertificate(name, expiry->certificate)) warnings.push_back(*own);
  if (expiry->authority <= absl::Now() + kNotice) {
    warnings.push_back(fmt::format(
        "the CA's certificate {}; every party then needs a certificate from a new CA, as `fedmc "
        "init` makes",
        DescribeEnd(expiry->authority)));
  }
  return warnings;
}

}  // namespace fedmc
