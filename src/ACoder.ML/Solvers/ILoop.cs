using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>Solves one training set under one penalty after another.</summary>
internal interface ILoop : IDisposable
{
    SearchPoints Points { get; }

    static ILoop For(TrainingSet data, SolverSettings settings) =>
        data.Loss.Parts is null ? new ProximalNewton(data, settings) : new LabelLoop(data, settings);

    /// <summary>Solves from wherever the last call ended. Other settings may change only when to stop, and the form.</summary>
    Solution Solve(Penalty penalty, SolverSettings? settings = null);
}
