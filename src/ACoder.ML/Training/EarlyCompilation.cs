using System.Reflection;
using ACoder.ML.Certificates;
using ACoder.ML.Kernels;
using ACoder.ML.Penalties;
using ACoder.ML.Proofs;
using ACoder.ML.Recurrences;
using ACoder.ML.Routes;
using ACoder.ML.Solvers;
using ACoder.ML.Storage;

namespace ACoder.ML.Training;

/// <summary>
/// Most of a small first fit is compilation. While the calling thread compiles the reader and reads, another compiles the
/// solver's loops, roughly in the order that a fit needs them.
/// </summary>
internal static class EarlyCompilation
{
    private const BindingFlags Declared =
        BindingFlags.DeclaredOnly | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;

    private static int _hasStarted;

    public static void Start(Type loss, bool hasScores)
    {
        if (Environment.ProcessorCount > 1 && Interlocked.Exchange(ref _hasStarted, 1) == 0)
            new Thread(() => CompileLoops(loss, hasScores)) { IsBackground = true, Name = "ACoder.ML compilation" }.UnsafeStart();
    }

    private static void CompileLoops(Type loss, bool hasScores)
    {
        Type[] types = hasScores ?
        [
            typeof(ColumnCompaction), loss, typeof(Vectors), ClassKernels.For(Lanes.Count).GetType(),
            typeof(Penalty), typeof(LooseColumns), typeof(DualityGap), typeof(CommonShift), typeof(WorkingSet), typeof(SplitProblem),
            typeof(RowScores), typeof(Singles), typeof(LaneRun), typeof(LaneCells), typeof(CurvatureSum), typeof(DualSum),
            typeof(ExactSums), typeof(Checker), typeof(RoundedModel), typeof(ModelFactory),
        ] :
        [
            DenseKernels.Best.GetType(), loss, typeof(Vectors), typeof(Penalty), typeof(Checker), typeof(DualityGap),
            typeof(LooseColumns), typeof(WorkingSet), typeof(Urgency),
            typeof(GramSum), typeof(GramCache), typeof(WorkingVariables), typeof(TiledMatrix), typeof(InnerSolver), typeof(ACoderSolver),
            typeof(ACoderRecurrence), typeof(LineSearch), typeof(RoundedModel), typeof(LazyVrACoderRecurrence), typeof(RowDeck),
        ];
        foreach (Type type in types)
        {
            RuntimeTypeHandle[] arguments = Array.ConvertAll(type.GenericTypeArguments, argument => argument.TypeHandle);
            foreach (MemberInfo member in type.GetMembers(Declared))
            {
                if (member is MethodBase { IsGenericMethod: false } method
                    && (method.MethodImplementationFlags & MethodImplAttributes.AggressiveOptimization) != 0)
                {
                    RuntimeHelpers.PrepareMethod(method.MethodHandle, arguments);
                }
            }
        }
    }
}
