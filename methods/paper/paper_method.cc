#include "methods/paper/paper_method.h"

#include "methods/paper/paper_steps.h"

namespace fedmc::methods {

bool PaperMethod::Takes(const JobOptions& job, const Snapshot& /*state*/) const {
  return job.is_paper_method();
}

Status PaperMethod::Run(const JobOptions& job, Federation& federation, Snapshot& state) const {
  if (job.method == "altgdmin") return FitAltGdMin(job, federation, state);
  return job.method == "factgd" ? FitFactGd(job, federation, state)
                                : FitAltMin(job, federation, state);
}

Estimate PaperMethod::FinalEstimate(const JobOptions& job, const Snapshot& state) const {
  return PaddedEstimate(job, state, /*offsets=*/false, /*plain_ridge=*/0);
}

bool PaperMethod::Wrote(const LoggedRun& log) const {
  return JobOptions{.method = TextAt(log.summary, "method")}.is_paper_method();
}

Judgement PaperMethod::Judge(const LoggedRun& log) const {
  Judgement judgement = ValuesMethod::Judge(log);
  if (EndedEarly(log)) {
    judgement.advice =
        "Try --method accelerated, which copes with uneven and ill-conditioned data; or more "
        "--max-rounds, and a smaller --step if the error rose.";
  }
  return judgement;
}

std::vector<Stretch> PaperMethod::Outlook(const JobOptions& job, const Snapshot& /*state*/,
                                          int round) const {
  // Nothing tells when such a method will converge.
  return {{static_cast<double>(job.max_rounds - round)}};
}

}  // namespace fedmc::methods
