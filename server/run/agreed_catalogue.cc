#include "server/run/agreed_catalogue.h"

#include "common/base/text.h"
#include "server/run/row_agreement.h"

namespace fedmc::server {

StatusOr<Ids> AgreeCatalogue(const JobOptions& job, Cohort& cohort, const EventLog& events) {
  uint64_t epoch = 0;
  uint64_t bytes = 0;
  const auto sum = [&](v1::RowsRound round, std::string_view payload,
                       size_t words) -> StatusOr<std::vector<uint64_t>> {
    const bool first = round.step() == v1::RowsRound::LINKS;
    const auto ask = [&](uint64_t attempt, size_t nodes,
                         const Agreement& agreement) -> StatusOr<Cohort::Question> {
      if (std::exchange(epoch, agreement.epoch) != agreement.epoch && !first) return KeysChanged();
      v1::CenterMessage head;
      round.set_attempt(attempt);
      *head.mutable_rows_round() = round;
      return Cohort::Question{Transmit(std::move(head), {payload}), first ? words * nodes : words,
                              kWideWords};
    };
    ASSIGN_OR_RETURN(const Tally tally, cohort.Exchange(ask));
    const size_t nodes = tally.timings().size();
    if (FromWide(ConstWideSpan(tally.total().scalars)) != static_cast<double>(nodes))
      return FederationError("the masks did not cancel, so some node's answer is corrupt");
    bytes += tally.bytes() / nodes + payload.size();
    return tally.total().words;
  };
  cohort.SetProgress("rows", 0);
  ASSIGN_OR_RETURN(AgreedRows agreed,
                   AgreeRows(sum, !job.may_use_time()     ? v1::RowsRound::VERBATIM
                                  : job.insists_on_time() ? v1::RowsRound::DATES_OR_NUMBERS
                                                          : v1::RowsRound::DATES));
  if (agreed.ids.empty()) {
    return InputError(
        "no two parties hold the same row id, of {}, so there is nothing to share; have each check "
        "its ids with `fedmc check`, and whether it needs --transpose. If they are times, round "
        "them to a common step",
        agreed.unshared);
  }
  events.Record(Severity::kInfo, "catalogue", 0, "",
                fmt::format("agreed on {} that two parties or more hold; {} stay with one party. "
                            "That took {}, and {} bytes for each node",
                            Count(agreed.ids.size(), "row"), agreed.unshared,
                            Count(agreed.tables, "table"), bytes));
  return std::move(agreed.ids);
}

}  // namespace fedmc::server
