using ACoder.ML.Execution;
using ACoder.ML.Routes;
using ACoder.ML.Storage;

namespace ACoder.ML.Solvers;

/// <summary>Has each step taken by the cheapest route that applies and fits the memory budget. Of equals, the first wins.</summary>
internal sealed class RouteChooser(StepTask task, Route[] routes) : IDisposable
{
    private readonly RouteCost?[] _costs = new RouteCost?[routes.Length];

    /// <summary>The most that each route may be keeping.</summary>
    private readonly long[] _held = new long[routes.Length];

    /// <summary>The route of the last step, if there has been one.</summary>
    public SolverRoute? Last { get; private set; }

    public void Begin() => Array.ForEach(routes, route => route.Begin());

    public StepOutcome Step()
    {
        task.Arena.Reset();
        ColumnSet? prepared = null;
        foreach (Route route in routes)
            prepared ??= route.Prepared;
        WorkingSet.Choose(task, prepared, task.Columns);
        task.NoteColumns();

        long room = task.Data.Rows.RouteRoom;
        for (int r = 0; r < routes.Length; r++)
            _costs[r] = routes[r].Estimate() is { } cost && cost.Bytes <= room ? cost : null;
        while (true)
        {
            int chosen = Cheapest();
            MakeRoom(chosen, room);
            if (routes[chosen].Step() is { } outcome)
            {
                Last = routes[chosen].Name;
                task.CountStep();
                return outcome;
            }

            _costs[chosen] = null;
            task.Arena.Reset();
        }
    }

    public void Dispose() => Array.ForEach(routes, route => route.Dispose());

    private int Cheapest()
    {
        int best = -1;
        for (int r = 0; r < routes.Length; r++)
            best = _costs[r] is { } cost && (best < 0 || cost.Work < _costs[best]!.Value.Work) ? r : best;

        // Some route on the columns always applies, unless the options rule it out.
        return best >= 0 ? best : throw new InvalidOperationException(
            $"The option Route is GramMatrix, but the working set has {task.Columns.Layout.WeightCount} weights, which is too many for " +
            $"a Gram matrix: it holds at most {MemoryPlan.LargestGram}, within the memory budget. Use Automatic or Columns.");
    }

    private void MakeRoom(int chosen, long room)
    {
        _held[chosen] = Math.Max(_held[chosen], _costs[chosen]!.Value.Bytes);
        for (int r = 0; r < routes.Length && _held.Sum() > room; r++)
        {
            if (r == chosen || _held[r] == 0)
                continue;
            routes[r].Release();
            _held[r] = 0;
        }
    }
}
