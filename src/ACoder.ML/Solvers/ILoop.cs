using ACoder.ML.Penalties;
using ACoder.ML.Problems;

namespace ACoder.ML.Solvers;

/// <summary>Solves one training set under one penalty after another.</summary>
internal interface ILoop : IDisposable
{
    SearchPoints Points { get; }

    static ILoop For(TrainingSet data, SolverSettings settings) =>
        data.Loss.Parts is null ? new ProximalNewton(data, settings) : new LabelLoop(data, settings);

    /// <summary>Solves from wherever the last call ended.</summary>
    /// <param name="penalty">The penalty.</param>
    /// <param name="settings">Other settings, which may change only when to stop, and the form.</param>
    /// <param name="examine">Is shown the loop at its solution, or that of each label with its number. Those may run at once.</param>
    Solution Solve(Penalty penalty, SolverSettings? settings = null, Action<int, ProximalNewton>? examine = null);
}
