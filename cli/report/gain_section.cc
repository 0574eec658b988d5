#include "cli/report/gain_section.h"

#include <algorithm>

#include "cli/gain/gain_facts.h"
#include "cli/report/svg_plot.h"
#include "common/base/text.h"

namespace fedmc::cli {
namespace {

struct ScoreBar {
  const char* model;
  double score;
};

// The first bar is the federated model's, and alone has a colour.
std::string Comparison(const std::string& verdict, const std::vector<ScoreBar>& bars,
                       const std::string& method) {
  const double longest = std::ranges::max(bars, {}, &ScoreBar::score).score;
  std::string html =
      fmt::format("<p class=\"lead\">{}</p>\n<table class=\"scores\">", EscapeHtml(verdict));
  for (const ScoreBar& bar : bars) {
    html += fmt::format(
        R"(<tr><th>{}<td class="short">{:#.3g}<td class="bar {}"><div><div style="width:{:.1f}%"></div></div>)"
        "\n",
        bar.model, bar.score, &bar == bars.data() ? "c0" : "note",
        100 * bar.score * ReciprocalOrZero(longest));
  }
  return fmt::format("{}</table>\n<p class=\"note\">{}</p>\n", html, method);
}

const char* HowHeldOut(bool by_time) {
  return by_time ? "They were its latest, and neither model was fitted to them."
                 : "Neither model was fitted to them.";
}

}  // namespace

std::string GainSection(const Gain& gain) {
  return Comparison(
      Judge(gain),
      {{"Federated", gain.federated.Error()},
       {"This party alone", gain.alone.Error()},
       {"Its own means", gain.means.Error()}},
      fmt::format("The score is the root mean squared error{}, so lower is better. It was measured "
                  "on {} of this party. {}",
                  gain.in_spreads ? " in standard deviations" : "",
                  Count(gain.federated.entries(), "entry", "entries"), HowHeldOut(gain.by_time)));
}

std::string GainSection(const RankingGain& gain) {
  return Comparison(
      Judge(gain),
      {{"Federated", gain.federated.ndcg},
       {"This party alone", gain.alone.ndcg},
       {"The most popular", gain.federated.popular_ndcg}},
      fmt::format("The score is NDCG@{}, so higher is better. It was measured on some entries of "
                  "{} of this party. {}",
                  kReportedListLength, Count(gain.columns, "column"), HowHeldOut(gain.by_time)));
}

}  // namespace fedmc::cli
