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

    /// <summary>Null if no route takes the step.</summary>
    public StepOutcome? TryStep()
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
        while (Cheapest() is >= 0 and int chosen)
        {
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

        return null;
    }

    public void Release() => Array.ForEach(routes, route => route.Release());

    public void Dispose() => Array.ForEach(routes, route => route.Dispose());

    private int Cheapest()
    {
        int best = -1;
        for (int r = 0; r < routes.Length; r++)
            best = _costs[r] is { } cost && (best < 0 || cost.Work < _costs[best]!.Value.Work) ? r : best;
        return best;
    }

    private void MakeRoom(int chosen, long room)
    {
        _held[chosen] = Math.Max(_held[chosen], _costs[chosen]!.Value.Bytes);
        for (int r = 0; r < routes.Length && _held.Sum() > room; r++)
        {
            if (r == chosen || _held[r] == 0)
                continue;
            routes[r].Release();
            routes[r].Kept.Free();
            _held[r] = 0;
        }
    }
}
