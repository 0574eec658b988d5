#include "cli/report/party_sections.h"

#include "cli/report/gain_section.h"
#include "cli/report/gap_plots.h"
#include "cli/report/samples.h"
#include "cli/report/svg_plot.h"
#include "cli/report/variable_section.h"
#include "common/base/log.h"
#include "common/files/run_folder.h"
#include "node/daemon/notices.h"
#include "node/query/table_shape.h"

namespace fedmc::cli {
namespace {

std::string Note(std::string_view text) {
  return fmt::format("<p class=\"note\">{}</p>\n", EscapeHtml(text));
}

template <typename AnyGain>
std::string GainOrWhyNot(const StatusOr<AnyGain>& gain) {
  if (gain.ok()) return GainSection(*gain);
  return Note(fmt::format("`fedmc gain` cannot tell: {}.", Message(gain.status())));
}

// Few of the gaps in ratings are of any interest, and all of those in a table are.
bool IsSparse(const node::Predictor& predictor) {
  const node::SparseColumns& entries = predictor.view().WholeEntries();
  return 4 * entries.entries() < entries.columns() * predictor.ShownRows().size();
}

StatusOr<std::string> Answers(const node::Predictor& predictor,
                              const std::vector<ComparedCell>& compared) {
  const node::QueryTraits traits = predictor.family().traits();
  const bool of_records = node::IsOfRecords(predictor.trained());
  if (traits.follows_entries) {
    ASSIGN_OR_RETURN(const std::string plots, GapPlots(predictor));
    return Note("Readings are blue. Imputed values are orange, with their 90% intervals.") +
           "<div class=\"tiles\">" + plots + "</div>\n";
  }
  if (traits.is_judged_by_lists || (IsSparse(predictor) && !of_records))
    return SampleLists(predictor);
  std::string html = SampleImputations(predictor);
  if (!html.empty())
    html = Note("These are the first lines with gaps. Imputed values are orange.") + html;
  if (!of_records) return html;
  ASSIGN_OR_RETURN(const auto variables, DiagnoseVariables(predictor, compared));
  return html + VariableSection(variables);
}

Status AddSections(const Path& folder, bool has_peers, PartySections& sections) {
  const GatheredWarnings said_by_other_commands;
  ASSIGN_OR_RETURN(const node::Predictor predictor,
                   node::Predictor::Open(folder, /*with_entries=*/true));
  std::vector<ComparedCell> compared;
  if (predictor.family().traits().is_judged_by_lists) {
    if (has_peers) sections.gain = GainOrWhyNot(MeasureRankingGain(folder, nullptr, std::nullopt));
  } else if (has_peers || node::IsOfRecords(predictor.trained())) {
    const StatusOr<Gain> gain = MeasureGain(folder);
    if (has_peers) sections.gain = GainOrWhyNot(gain);
    if (gain.ok()) compared = gain->cells;
  }
  ASSIGN_OR_RETURN(sections.answers, Answers(predictor, compared));
  return OkStatus();
}

}  // namespace

PartySections DescribeParty(const Path& folder, const RunLog& log) {
  PartySections sections;
  if (!Exists(folder / kModelFile) || !Exists(folder / kEntriesFile)) return sections;
  if (const Status status = AddSections(folder, node::HadPeers(log.summary()), sections);
      !status.ok())
    Warn("{}; the report shows none of the model's answers", Message(status));
  return sections;
}

}  // namespace fedmc::cli
