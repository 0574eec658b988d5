#include "cli/report/report_page.h"

#include <algorithm>
#include <functional>
#include <map>

#include "cli/logs/series_log.h"
#include "cli/logs/verdict.h"
#include "cli/report/svg_plot.h"

namespace fedmc::cli {
namespace {

constexpr std::string_view kHead = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>fedmc report</title>
<style>
:root { color-scheme: light dark; --faint: #8884 }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 1150px; margin: 0 auto; padding: 8px 16px 32px; overflow-wrap: anywhere }
h1 { font-size: 1.5em } h2 { font-size: 1.2em; margin: 1.3em 0 .4em } h3 { font-size: 1em; margin: .8em 0 .3em }
p { margin: .25em 0 } .note { opacity: .7 }
.tiles { display: grid; gap: 8px 24px; grid-template-columns: repeat(auto-fill, minmax(min(320px, 100%), 1fr)) }
.verdicts { grid-template-columns: repeat(auto-fit, minmax(min(320px, 100%), 1fr)) }
figure { margin: 0 } figcaption { font-weight: 600; margin-top: 8px }
svg { width: 100%; display: block } text { font-size: 11px; fill: currentColor }
.grid { stroke: var(--faint) } circle { fill: currentColor } polygon { fill: currentColor; opacity: .25 }
polyline { fill: none; stroke: currentColor; stroke-width: 1.8; stroke-linejoin: round } .dashed { stroke-dasharray: 5 3 }
.c0 { color: #0072b2 } .c1 { color: #d55e00 } .c2 { color: #009e73 } .c3 { color: #cc79a7 } .c4 { color: #b08000 } .c5 { color: #56b4e9 }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: 3px 10px 3px 0; border-bottom: 1px solid var(--faint) }
th, .short { white-space: nowrap }
.bar { width: 18%; vertical-align: middle } .bar div { height: 10px; background: var(--faint) } .bar div div { background: currentColor }
.lead { font-size: 1.25em; font-weight: 600 } .scores { max-width: 640px } .scores .bar { width: 60% } .scores th { font-weight: 400 }
.imputed { color: #d55e00 } .wide { overflow-x: auto; overflow-wrap: normal }
.warning { border-left: 4px solid #b08000; padding-left: 10px; margin: .5em 0 }
</style></head><body>
<h1>fedmc report</h1>
)";

std::string RunHeading(const RunLog& log, size_t run) {
  return fmt::format("<h3><span class=\"c{}\">&#9632;</span> {}</h3>\n", run % kPlotColours,
                     EscapeHtml(log.title()));
}

// `advance` gives the x of a round from that of the one before.
std::string RoundsPlot(const std::vector<RunLog>& logs, LinePlot plot,
                       const std::vector<const char*>& keys,
                       const std::function<double(const Json& round, double x)>& advance) {
  for (size_t run = 0; run < logs.size(); ++run) {
    for (const char* key : keys) {
      Curve curve{{}, run, key != keys[0]};
      double x = 0;
      for (const Json& round : logs[run].rounds()) {
        x = advance(round, x);
        if (const auto y = NumberAt(round, key)) curve.points.push_back({x, *y});
      }
      plot.curves.push_back(std::move(curve));
    }
  }
  return Render(plot);
}

std::string ConvergencePlots(const std::vector<RunLog>& logs) {
  const auto at = [](const Json& round, const char* key) {
    return NumberAt(round, key).value_or(0);
  };
  const auto rounds = [&](const Json& round, double /*x*/) { return at(round, "round"); };
  const auto seconds = [&](const Json& round, double x) {
    return NumberAt(round, "elapsed_seconds")
        .value_or(x + at(round, "seconds") + at(round, "wait_seconds"));
  };
  const auto megabytes = [&](const Json& round, double x) {
    return x + (at(round, "bytes_up") + at(round, "bytes_down")) / 1e6;
  };
  const std::vector errors{"train_rmse", "holdout_rmse"};
  return RoundsPlot(logs, {"RMSE against rounds", "round"}, errors, rounds) +
         RoundsPlot(logs, {"RMSE against time", "seconds"}, errors, seconds) +
         RoundsPlot(logs, {"RMSE against bytes", "MB sent, up and down"}, errors, megabytes) +
         RoundsPlot(logs, {"Held-out NDCG@10 of the candidates", "round"}, {"holdout_ndcg"},
                    rounds) +
         RoundsPlot(logs, {"Gradient norm", "round"}, {"gradient_norm"}, rounds);
}

std::string SearchPlot(const std::vector<RunLog>& logs, const char* title, const char* key) {
  LinePlot plot{title, "lambda", {}, /*log_x=*/true};
  for (size_t run = 0; run < logs.size(); ++run) {
    if (!logs[run].summary().contains("search")) continue;
    Curve curve{{}, run, false, /*dots=*/true};
    for (const Json& candidate : logs[run].summary()["search"]) {
      if (const auto y = NumberAt(candidate, key))
        curve.points.push_back({NumberAt(candidate, "lambda").value_or(0), *y});
    }
    plot.curves.push_back(std::move(curve));
  }
  return Render(plot);
}

std::string NodeTable(const RunLog& log, size_t run) {
  const std::vector<NodeTotals> nodes = TotalsByNode(log.rounds());
  // In a private job the nodes do not tell their times.
  if (nodes.empty() || log.rounds().front().contains("noise_multiplier")) return "";
  std::string html = "<table><tr><th>Node<th>Computing<th>Waiting<th>Busy";
  for (const NodeTotals& node : nodes) {
    html += fmt::format(
        R"(<tr><td>{}<td class="short">{}<td class="short">{}<td class="bar c{}"><div><div style="width:{:.1f}%"></div></div>)"
        "\n",
        EscapeHtml(node.name), ShowSeconds(node.compute_seconds), ShowSeconds(node.wait_seconds),
        run % kPlotColours,
        100 * node.compute_seconds / std::max(node.compute_seconds + node.wait_seconds, 1e-12));
  }
  return html + "</table>";
}

std::string EventTable(const RunLog& log, size_t /*run*/) {
  std::string html = "<table><tr><th>UTC<th>Round<th>Event";
  for (const Json& event : log.events()) {
    const std::string time = TextAt(event, "time");
    html += fmt::format(
        R"(<tr><td class="short" title="{}">{}<td>{:g}<td><b>{}</b>: {})"
        "\n",
        EscapeHtml(time),
        EscapeHtml(time.size() >= 19 ? time.substr(0, 10) + " " + time.substr(11, 8) : time),
        NumberAt(event, "round").value_or(0), EscapeHtml(TextAt(event, "event")),
        EscapeHtml(TextAt(event, "message")));
  }
  return html + "</table>";
}

std::string VerdictText(const RunLog& log, size_t /*run*/) {
  std::string html;
  for (const std::string& sentence : Verdict(log)) html += "<p>" + EscapeHtml(sentence) + "</p>\n";
  return html;
}

std::string WarningsText(const RunLog& log, size_t /*run*/) {
  constexpr size_t kMostWarnings = 10;
  std::vector<std::string> messages;
  for (const Json& event : log.events()) {
    const std::string message = TextAt(event, "message");
    if (event.contains("warning") && std::ranges::count(messages, message) == 0)
      messages.push_back(message);
  }
  std::string html;
  for (size_t i = 0; i < std::min(messages.size(), kMostWarnings); ++i)
    html += "<p class=\"warning\">" + EscapeHtml(messages[i]) + "</p>\n";
  if (messages.size() > kMostWarnings)
    html += fmt::format("<p>The events below have {} more.</p>\n", messages.size() - kMostWarnings);
  return html;
}

// A tile for each run that has something to show. Those of a `wide` section take the page's width.
std::string Section(std::string_view heading, const std::vector<RunLog>& logs,
                    const std::function<std::string(const RunLog&, size_t)>& body,
                    bool wide = false) {
  std::string tiles;
  for (size_t run = 0; run < logs.size(); ++run) {
    if (const std::string html = body(logs[run], run); !html.empty())
      tiles +=
          "<section>" + (logs.size() > 1 ? RunHeading(logs[run], run) : "") + html + "</section>\n";
  }
  if (tiles.empty()) return "";
  return fmt::format("<h2>{}</h2><div class=\"{}\">{}</div>\n", heading,
                     wide ? "" : "tiles verdicts", tiles);
}

// What a party reads first.
std::string Lead(const std::vector<RunLog>& logs, const std::vector<PartySections>& parties) {
  const auto gain = [&](const RunLog& /*log*/, size_t run) { return parties[run].gain; };
  const auto answers = [&](const RunLog& /*log*/, size_t run) { return parties[run].answers; };
  const std::string samples = Section("What the model predicts", logs, answers, /*wide=*/true);
  const char* advice = !samples.empty()
                           ? "This page shows a party's own data, so keep it as private as that."
                           : "A report on a node's own folder also tells whether joining helped "
                             "that party, and shows some of its predictions.";
  return fmt::format("<p class=\"note\">{}{}</p>\n{}{}{}",
                     logs.size() == 1 ? EscapeHtml(logs[0].title()) + ". " : "", advice,
                     Section("Did joining help?", logs, gain),
                     Section("Warnings", logs, WarningsText), samples);
}

}  // namespace

std::string HistorySection(const std::string& title, const Json& runs) {
  std::string html = fmt::format("<h2>Runs of {}</h2>\n<table><tr>", EscapeHtml(title));
  for (const std::string& column : kRunTitles) html += "<th>" + column;
  std::map<std::string, Curve> errors;
  double number = 0;
  for (const Json& run : runs) {
    html += "\n<tr>";
    for (const std::string& cell : CellsOfRun(run)) html += "<td>" + EscapeHtml(cell);
    if (run.contains("failure"))
      html += fmt::format(R"(<tr><td><td class="note" colspan="{}">{})", kRunTitles.size() - 1,
                          EscapeHtml(TextAt(run, "failure")));
    ++number;
    if (const auto error = NumberAt(run, "error"))
      errors[TextAt(run, "measure")].points.push_back({number, *error});
  }
  html += "</table>\n<div class=\"tiles\">";
  for (auto& [measure, curve] : errors) {
    curve.dots = true;
    html += Render({measure + " from run to run", "run, as listed", {curve}});
  }
  return html + "</div>\n";
}

bool IsReportPage(std::string_view text) {
  return text.find("<title>fedmc report</title>") != std::string_view::npos;
}

std::string ReportPage(const std::vector<RunLog>& logs, const std::vector<PartySections>& parties,
                       const std::string& histories) {
  std::string plots = ConvergencePlots(logs) +
                      SearchPlot(logs, "Search: held-out RMSE", "holdout_rmse") +
                      SearchPlot(logs, "Search: held-out NDCG@10", "holdout_ndcg") +
                      SearchPlot(logs, "Search: rank", "rank");
  if (!plots.empty()) {
    plots = fmt::format(
        "<h2>Convergence</h2><p class=\"note\">Solid lines are the error on fitted entries; dashed "
        "lines, on held-out ones.</p>\n<div class=\"tiles\">{}</div>\n",
        plots);
  }
  return fmt::format("{}{}{}{}{}{}{}</body></html>\n", kHead, Lead(logs, parties), histories,
                     Section("The run", logs, VerdictText), plots,
                     Section("Nodes, slowest first", logs, NodeTable),
                     Section("Events", logs, EventTable));
}

}  // namespace fedmc::cli
