using ACoder.ML.Execution;
using ACoder.ML.Kernels;
using ACoder.ML.Memory;

namespace ACoder.ML.Routes;

/// <summary>A variable's own part of a model: a slope on each side of its corner, and its bounds.</summary>
internal readonly record struct FaceVariable(double SlopeBelow, double SlopeAbove, double Corner, double Lower, double Upper);

/// <summary>
/// Minimises oᵀ G o / 2 plus each variable's own part. It goes from face to face, and keeps the factor of the last for the next
/// solve. Every move descends, so a solve may be cut short.
/// </summary>
internal sealed class FaceWalk(NativeArray<float> matrix, int size, Arena arena)
{
    /// <summary>A walk changes the face by one variable at a time, so it waits until a round's changes are this few.</summary>
    public const int FewChanges = 15;

    // A face that is this far from the right one is better left to the next round, whose model is newer.
    private const int MostMoves = 30;

    private readonly GrowingFactor _factor = new(matrix, size, arena);
    private readonly NativeArray<Piece> _pieces = arena.Array<Piece>(size);
    private readonly NativeVector _products = arena.Vector(size);
    private readonly NativeVector _step = arena.Vector(size);
    private readonly NativeArray<int> _joining = arena.Array<int>(size);

    public NativeArray<FaceVariable> Variables { get; } = arena.Array<FaceVariable>(size);

    public NativeVector Offsets { get; } = arena.Vector(size);

    /// <summary>Returns roughly the processor cycles of its moves.</summary>
    [MethodImpl(Compile.Hot)]
    public double Solve(Workspace workspace, WorkerTeam? team)
    {
        Begin(workspace, team);
        int moves = 0;
        do
        {
            workspace.Checkpoint();
        }
        while (moves++ < MostMoves && (!Move() || Release(workspace, team)));
        return (double)moves * size * size;
    }

    /// <summary>Starts from no offsets, or the nearest allowed, with the variables that are at no corner in the factor.</summary>
    [MethodImpl(Compile.Hot)]
    private void Begin(Workspace workspace, WorkerTeam? team)
    {
        for (int a = 0; a < size; a++)
        {
            FaceVariable own = Variables[a];
            double offset = Offsets[a] = Math.Min(Math.Max(0, own.Lower), own.Upper);
            bool isInside = offset > own.Lower && offset < own.Upper && (offset != own.Corner || own.SlopeBelow == own.SlopeAbove);
            _pieces[a] = PieceOf(own, isAbove: offset > own.Corner) with { IsFree = isInside };
        }

        for (int place = _factor.Count - 1; place >= 0; place--)
        {
            if (_pieces[_factor[place]].IsFree)
                _pieces[_factor[place]].IsFactored = true;
            else
                _factor.RemoveAt(place);
        }

        // Those nearest to a corner come last, where leaving costs least.
        int count = 0;
        for (int a = 0; a < size; a++)
        {
            if (_pieces[a] is { IsFree: true, IsFactored: false })
                (_step[count], _joining[count++]) = (-Math.Abs(Variables[a].Corner) * Math.Sqrt(matrix[a * size + a]), a);
        }

        _step.Span[..count].Sort(_joining.Span[..count]);
        _factor.Add(_joining.Span[..count], workspace.Checkpoint, team);
        MeasureProducts(ofFree: true);
    }

    private static Piece PieceOf(FaceVariable own, bool isAbove) =>
        own.SlopeBelow == own.SlopeAbove ? new(own.SlopeAbove, own.Lower, own.Upper)
        : isAbove ? new(own.SlopeAbove, Math.Max(own.Corner, own.Lower), own.Upper)
        : new(own.SlopeBelow, own.Lower, Math.Min(own.Corner, own.Upper));

    /// <summary>Goes towards the face's minimum, and returns whether it arrived. If not, a variable has met a corner and left.</summary>
    [MethodImpl(Compile.Hot)]
    private bool Move()
    {
        int count = _factor.Count;
        for (int place = 0; place < count; place++)
            _step[place] = -(_products[_factor[place]] + _pieces[_factor[place]].Slope);
        _factor.Solve(_step);

        double length = 1;
        for (int place = 0; place < count; place++)
            length = Math.Min(length, RoomOf(place));
        for (int place = count - 1; place >= 0; place--)
        {
            int a = _factor[place];
            bool hasMet = RoomOf(place) <= length;
            Offsets[a] = !hasMet ? Offsets[a] + length * _step[place] : _step[place] > 0 ? _pieces[a].Upper : _pieces[a].Lower;
            _products[a] -= length * (_products[a] + _pieces[a].Slope);
            _pieces[a].IsFree = !hasMet;
            if (hasMet)
                _factor.RemoveAt(place);
        }

        return length >= 1;
    }

    [MethodImpl(Compile.Inline)]
    private double RoomOf(int place)
    {
        int a = _factor[place];
        double end = _step[place] > 0 ? _pieces[a].Upper : _pieces[a].Lower;
        return _step[place] == 0 ? double.PositiveInfinity : Math.Max((end - Offsets[a]) / _step[place], 0);
    }

    /// <summary>Frees the variables that are pulled off their corners, and returns whether there were any.</summary>
    [MethodImpl(Compile.Hot)]
    private bool Release(Workspace workspace, WorkerTeam? team)
    {
        int count = 0;
        MeasureProducts(ofFree: false);
        for (int a = 0; a < size; a++)
        {
            if (_pieces[a].IsFree)
                continue;
            Piece up = PieceOf(Variables[a], isAbove: Offsets[a] >= Variables[a].Corner);
            Piece down = PieceOf(Variables[a], isAbove: Offsets[a] > Variables[a].Corner);
            bool rises = _products[a] + up.Slope < 0 && Offsets[a] < up.Upper;
            if (!rises && !(_products[a] + down.Slope > 0 && Offsets[a] > down.Lower))
                continue;
            _pieces[a] = (rises ? up : down) with { IsFree = true };
            _joining[count++] = a;
        }

        _factor.Add(_joining.Span[..count], workspace.Checkpoint, team);
        return count > 0;
    }

    /// <summary>G o, for the free variables or for the others.</summary>
    [MethodImpl(Compile.Hot)]
    private void MeasureProducts(bool ofFree)
    {
        bool hasMoved = Offsets.Span.ContainsAnyExcept(0);
        for (int a = 0; a < size; a++)
        {
            if (_pieces[a].IsFree == ofFree)
                _products[a] = hasMoved ? Singles.Dot(Offsets, matrix.Slice(a * size, size).Span) : 0;
        }
    }

    /// <summary>A stretch on which a variable's own part is linear.</summary>
    private record struct Piece(double Slope, double Lower, double Upper)
    {
        public bool IsFree { get; set; }

        public bool IsFactored { get; set; }
    }
}
